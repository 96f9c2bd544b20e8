"""The text bar above the keys and the status line below them."""

from PIL import Image, ImageDraw

from app.screens import theme
from app.screens.views import Board
from app.texts import SEPARATOR, Texts
from app.writing.draft import agreement
from stimuli.lettering import Font, font, legible, shortened, wrap

Size = tuple[int, int]
# Of a long text, between one and two times so many characters are laid out.
TAIL_STEP = 500


def paint_header(board: Board, size: Size) -> Image.Image:
    header = _Header(size)
    if board.cross:
        header.cross(board.prompt)
    elif board.prompt:
        header.prompt(board.prompt)
    else:
        header.writing(board)
    return header.image


class _Header:
    """Lengths are shares of the bar's height."""

    def __init__(self, size: Size) -> None:
        self.image = Image.new("RGB", size, theme.BACKGROUND)
        self._draw = ImageDraw.Draw(self.image)
        self._width, self._height = size
        side = 0.02 * self._width
        top = 0.12 * self._height
        bottom = 0.95 * self._height
        panel = side, top, self._width - side, bottom
        self._draw.rounded_rectangle(panel, 0.1 * self._height, theme.PANEL)
        self._face = font(round(0.27 * self._height))
        self._left = side + 0.2 * self._height
        self._room = self._width - 2 * self._left
        self._middle = (top + bottom) / 2
        self._upper = self._middle - 0.18 * self._height
        self._lower = self._middle + 0.18 * self._height

    def cross(self, prompt: str) -> None:
        centre = self._width / 2
        arm = 0.24 * self._height
        thickness = 0.025 * self._height
        for x, y in ((arm, thickness), (thickness, arm)):
            bar = centre - x, self._middle - y, centre + x, self._middle + y
            self._draw.rectangle(bar, theme.CUE)
        face = _fitted(prompt, self._face, self._room / 2 - 2 * arm)
        self._draw.text((centre - 2 * arm, self._middle), prompt, theme.TEXT, face, "rm")

    def prompt(self, prompt: str) -> None:
        face = _fitted(prompt, self._face, self._room)
        self._draw.text((self._width / 2, self._middle), prompt, theme.TEXT, face, "mm")

    def writing(self, board: Board) -> None:
        """Two lines: the text's last, and above it an urgent alert, the goal, or more text."""
        *earlier, last = wrap(legible(_tail(board.text)), self._face, self._room)
        y = self._lower
        if board.urgent and board.alert:
            face = _fitted(board.alert, self._face, self._room)
            self._draw.text((self._left, self._upper), board.alert, theme.CUE, face, "lm")
        elif board.goal:
            self._line(self._reached_line(board), self._upper, theme.MUTED)
        elif earlier:
            self._line(earlier[-1], self._upper, theme.TEXT)
        else:
            y = self._middle
            if not board.text:
                self._invitation(board.invitation)
        self._line(last, y, theme.TEXT)
        self._caret(min(self._room, self._face.getlength(last)), y)

    def _line(self, line: str, y: float, colour: tuple[int, int, int]) -> None:
        self._draw.text((self._left, y), line, colour, self._face, "lm")

    def _invitation(self, invitation: str) -> None:
        indent = 0.15 * self._height
        face = _fitted(invitation, self._face, self._room - indent)
        self._draw.text((self._left + indent, self._middle), invitation, theme.MUTED, face, "lm")

    def _caret(self, written_width: float, y: float) -> None:
        x = self._left + written_width + 2
        half = 0.14 * self._height
        self._draw.rectangle((x, y - half, x + 0.02 * self._height, y + half), theme.ACCENT)

    def _reached_line(self, board: Board) -> str:
        """Of the text to copy, the line that the writer has come to."""
        reached = max(agreement(board.goal, board.text), len(board.text) - 2)
        lines = wrap(legible(board.goal.replace("\n", "↵")), self._face, self._room)
        for line in lines:
            reached -= len(line)
            if reached < 0:
                return line
        return lines[-1]


def paint_footer(board: Board, size: Size, texts: Texts, has_patch: bool = False) -> Image.Image:
    """With `has_patch`, the corner is left to the photodiode."""
    image = Image.new("RGB", size, theme.BACKGROUND)
    draw = ImageDraw.Draw(image)
    width, height = size
    face = font(max(10, round(0.4 * height)))
    side = 0.02 * width
    right = width - side - (height if has_patch else 0)
    hint = SEPARATOR.join(texts(f"hint.{name}") for name in board.hints)
    draw.text((right, height / 2), hint, theme.MUTED, face, "rm")
    alert = "" if board.urgent else board.alert
    message = alert or board.status
    room = right - 2 * side - face.getlength(hint)
    lines = wrap(message, face, room)
    if len(lines) > 1:
        face = font(max(8, round(0.32 * height)))
        first, *rest = wrap(message, face, room)
        lines = [first, shortened("".join(rest), face, room)] if rest else [first]
    for index, line in enumerate(lines):
        y = (0.5 + 0.38 * (index - (len(lines) - 1) / 2)) * height
        draw.text((side, y), line, theme.CUE if alert else theme.MUTED, face, "lm")
    if board.progress:
        draw.rectangle((0, 0.9 * height, board.progress * width, height), theme.ACCENT)
    return image


def _fitted(text: str, face: Font, room: float) -> Font:
    while face.size > 1 and face.getlength(text) > room:
        face = font(int(face.size) - 1)
    return face


def _tail(text: str) -> str:
    """Enough of a long text to fill the bar. It moves in large steps, so that lines stay put."""
    return text[max(0, len(text) // TAIL_STEP - 1) * TAIL_STEP :]
