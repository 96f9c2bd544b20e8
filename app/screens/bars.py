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
    header = _Header(size, theme.ALARM if board.alarm else theme.BACKGROUND)
    if board.cross:
        header.cross(board.prompt)
    elif board.prompt:
        header.prompt(board.prompt)
    else:
        header.writing(board)
    return header.image


class _Header:
    """Lengths are shares of the bar's height."""

    def __init__(self, size: Size, surround: tuple[int, int, int]) -> None:
        self.image = Image.new("RGB", size, surround)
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
        """The line that has the cursor, and with it an alert, the goal, or a further line."""
        lines = _TextLines(board, self._face, self._room)
        urgent = board.alert if board.urgent else ""
        y = self._lower
        if urgent or board.alarm:
            alert = urgent or board.alarm
            face = _fitted(alert, self._face, self._room)
            self._draw.text((self._left, self._upper), alert, theme.CUE, face, "lm")
        elif board.goal:
            self._line(self._reached_line(board), self._upper, theme.MUTED)
        elif lines.above:
            self._line(lines.above[-1], self._upper, theme.TEXT)
            self._arrows(len(lines.above) > 1, bool(lines.below))
        elif lines.below:
            y = self._upper
            self._line(lines.below[0], self._lower, theme.TEXT)
            self._arrows(False, len(lines.below) > 1)
        else:
            y = self._middle
            if not board.text:
                self._invitation(board.invitation)
        self._line(lines.at_cursor, y, theme.TEXT)
        self._caret(min(self._room, self._face.getlength(lines.before_cursor)), y)

    def _arrows(self, is_more_above: bool, is_more_below: bool) -> None:
        x = self._left + self._room + 0.1 * self._height
        face = font(round(0.15 * self._height))
        if is_more_above:
            self._draw.text((x, self._upper), "▲", theme.MUTED, face, "mm")
        if is_more_below:
            self._draw.text((x, self._lower), "▼", theme.MUTED, face, "mm")

    def _line(self, line: str, y: float, colour: tuple[int, int, int]) -> None:
        self._draw.text((self._left, y), line, colour, self._face, "lm")

    def _invitation(self, invitation: str) -> None:
        indent = 0.15 * self._height
        face = _fitted(invitation, self._face, self._room - indent)
        self._draw.text((self._left + indent, self._middle), invitation, theme.MUTED, face, "lm")

    def _caret(self, written_width: float, y: float) -> None:
        x = self._left + written_width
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


class _TextLines:
    """The text around the cursor, as it is broken into lines."""

    def __init__(self, board: Board, face: Font, room: float) -> None:
        cursor = len(board.text) if board.cursor is None else board.cursor
        head = legible(_tail(board.text[:cursor]))
        text = head + legible(board.text[cursor : cursor + TAIL_STEP])
        lines = wrap(text, face, room)
        start = 0
        for row, line in enumerate(lines):
            end = start + len(line)
            ends_paragraph = text[end : end + 1] in ("\n", "")
            if len(head) < end or (len(head) == end and ends_paragraph):
                self.above = lines[:row]
                self.at_cursor = line
                self.before_cursor = line[: len(head) - start]
                self.below = lines[row + 1 :]
                return
            start = end + 1 if ends_paragraph else end


def paint_footer(board: Board, size: Size, texts: Texts, has_patch: bool = False) -> Image.Image:
    """With `has_patch`, the corner is left to the photodiode."""
    if board.alarm:
        return paint_alarm(board.alarm, size, texts)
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


def paint_alarm(alarm: str, size: Size, texts: Texts) -> Image.Image:
    """A red strip, which does not flash."""
    image = Image.new("RGB", size, theme.ALARM)
    width, height = size
    words = alarm + SEPARATOR + texts("alarm.how_to_end")
    face = _fitted(words, font(round(0.55 * height)), 0.94 * width)
    ImageDraw.Draw(image).text((width / 2, height / 2), words, "white", face, "mm")
    return image


def _fitted(text: str, face: Font, room: float) -> Font:
    while face.size > 1 and face.getlength(text) > room:
        face = font(int(face.size) - 1)
    return face


def _tail(text: str) -> str:
    """Enough of a long text to fill the bar. It moves in large steps, so that lines stay put."""
    return text[max(0, len(text) // TAIL_STEP - 1) * TAIL_STEP :]
