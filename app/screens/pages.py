"""The pages of the wizard and the menu. Lengths are in hundredths of the page's height."""

import math
from typing import NamedTuple

from PIL import Image, ImageDraw

from app.screens import theme
from app.screens.bars import paint_alarm
from app.screens.head_map import paint_head, state_colour
from app.screens.scope import paint_spectrum, paint_trace
from app.screens.views import Cells, Page
from app.texts import SEPARATOR, Texts
from calibration.acquisition.quality import GOOD
from paradigms.layout import footer_rect
from stimuli.lettering import Font, font, legible, shortened, wrap

WIDTH = 124
BOTTOM = 90
ROW = 7.4
TIGHT_ROW = 4.8
CELLS_HEIGHT = 52
# A line that is too long is set smaller, down to this share, before it is cut.
LEAST_SCALE = 0.7


class Spot(NamedTuple):
    """A click in this box, in pixels, stands for a key. "row 2" is that of a row."""

    left: float
    top: float
    right: float
    bottom: float
    key: str

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom


def paint_page(page: Page, size: tuple[int, int], texts: Texts) -> tuple[Image.Image, list[Spot]]:
    painter = _Painter(page, size, texts)
    if page.alarm:
        painter.image.paste(paint_alarm(page.alarm, footer_rect(size)[2:], texts))
    return painter.image, painter.spots


class _Painter:
    def __init__(self, page: Page, size: tuple[int, int], texts: Texts) -> None:
        self._texts = texts
        self.image = Image.new("RGB", size, theme.BACKGROUND)
        self._draw = ImageDraw.Draw(self.image)
        self._unit = min(size[1] / 100, size[0] / (WIDTH + 10))
        self._origin = (size[0] - WIDTH * self._unit) / 2, (size[1] - 100 * self._unit) / 2
        self._width = 76 if page.electrodes else WIDTH
        most = 7 if page.paragraphs or page.fault else 9
        self._row = ROW if len(page.rows) <= most else TIGHT_ROW
        self.spots: list[Spot] = []
        self._text(0, 9, (page.step or "SSVEP speller").upper(), 2.3, theme.ACCENT, bold=True)
        self._text(0, 16, page.title, 5.6, theme.CUE if page.warning else theme.TEXT, bold=True)
        self._y = 24.0
        self._figures(page)
        self._paragraphs(page)
        self._rows(page)
        self._electrodes(page)
        if page.cells:
            self._cells(page.cells)
        if page.progress is not None:
            self._box(0, self._y + 2, WIDTH, 1.4, theme.PANEL)
            self._box(0, self._y + 2, max(1.4, WIDTH * page.progress), 1.4, theme.ACCENT)
        self._hints(page)

    def _hints(self, page: Page) -> None:
        buttons = []
        if "go" in page.hints:
            buttons.append((page.go, "enter", 26.0, theme.FOCUS))
        buttons += [(n, "escape", 18.0, theme.PANEL) for n in ("stop", "back") if n in page.hints]
        x = WIDTH + 2.0
        for name, key, width, colour in buttons:
            x -= width + 2
            self._box(x, 92, width, 6, colour, key)
            label = self._texts(f"button.{name}")
            self._text(x + width / 2, 95, label, 2.7, theme.TEXT, True, width - 2, "mm")
        hints = [self._texts(f"hint.{name}") for name in page.hints]
        rows = {95.0: hints}
        if self._font(2.3).getlength(SEPARATOR.join(hints)) > (x - 2) * self._unit:
            rows = {93.4: hints[: len(hints) // 2], 96.6: hints[len(hints) // 2 :]}
        for y, row in rows.items():
            self._text(0, y, SEPARATOR.join(row), 2.3, theme.MUTED, room=x - 2)

    def _figures(self, page: Page) -> None:
        for index, (value, caption) in enumerate(page.figures):
            width = (WIDTH + 2) / len(page.figures)
            self._box(index * width, self._y, width - 2, 16, theme.PANEL)
            self._text(index * width + 3, self._y + 6, value, 5.6, theme.TEXT, bold=True)
            self._text(index * width + 3, self._y + 12.3, caption, 2.4, theme.MUTED, room=width - 6)
        if page.figures:
            self._y += 19

    def _paragraphs(self, page: Page) -> None:
        """Long text is set smaller, to leave the rows their room."""
        room = BOTTOM - self._y - min(self._row * len(page.rows), 7 * ROW)
        if page.cells:
            room -= CELLS_HEIGHT
        paragraphs = (page.fault,) if page.fault else page.paragraphs
        for size in (3.1, 2.7, 2.3, 2.0):
            blocks = [wrap(p, self._font(size), self._width * self._unit) for p in paragraphs]
            if sum(1.45 * size * len(lines) + 0.7 * size for lines in blocks) <= room:
                break
        for lines in blocks:
            for line in lines:
                self._text(
                    0, self._y + size / 2, line, size, theme.CUE if page.fault else theme.TEXT
                )
                self._y += 1.45 * size
            self._y += 0.7 * size

    def _rows(self, page: Page) -> None:
        """More rows than fit scroll with the focus."""
        height = self._row
        size = 3.0 if height == ROW else 2.5
        fitting = max(1, int((BOTTOM + 1 - self._y) // height))
        first = max(0, (page.focus or 0) + 1 - fitting)
        widths = [self._font(size, True).getlength(row.label) for row in page.rows]
        start = min(max(38, 7 + max(widths, default=0) / self._unit), 0.6 * WIDTH)
        for index, row in list(enumerate(page.rows))[first : first + fitting]:
            focused = index == page.focus
            middle = self._y + 0.55 * height
            fill = theme.FOCUS if focused else theme.PANEL
            self._box(0, self._y + 0.12 * height, self._width, 0.87 * height, fill, f"row {index}")
            room = (start if row.value else self._width - 5) - 5
            self._text(3, middle, row.label, size, theme.TEXT, focused, room)
            value = f"‹  {row.value}  ›" if row.adjustable and focused else row.value
            colour = theme.TEXT if focused else theme.MUTED
            self._text(start, middle, value, size - 0.2, colour, room=self._width - start - 8)
            if index == first > 0:
                self._text(WIDTH - 5, middle, "↑", size, theme.ACCENT, bold=True)
            self._y += height
        if first + fitting < len(page.rows):
            self._text(WIDTH - 5, middle, "↓", size, theme.ACCENT, bold=True)

    def _cells(self, grid: Cells) -> None:
        """A chosen cell is filled, and a mark at its left has the colour of its state."""
        width = WIDTH / grid.columns
        height = min(ROW, CELLS_HEIGHT / math.ceil(len(grid.cells) / grid.columns))
        gap = min(height, width / 2) / 10
        for index, cell in enumerate(grid.cells):
            row, column = divmod(index, grid.columns)
            x = column * width
            y = BOTTOM - CELLS_HEIGHT + row * height
            if index == grid.focus:
                self._box(x - gap, y - gap, width + gap, height + gap, theme.TEXT)
            fill = theme.ACCENT if cell.chosen else theme.PANEL
            self._box(x, y, width - gap, height - gap, fill, f"cell {index}")
            self._box(x + 2 * gap, y + height / 3, 2 * gap, height / 4, state_colour(cell.state))
            ink = theme.BACKGROUND if cell.chosen else theme.TEXT
            middle = y + (height - gap) / 2
            size = min(2.7, 0.55 * height, width / 4.2)
            self._text(x + 5 * gap, middle, cell.name, size, ink, cell.chosen, width - 6 * gap)

    def _electrodes(self, page: Page) -> None:
        """The worst come first, each with its trace."""
        if not page.electrodes:
            return
        self._paste(paint_head(page.electrodes, round(44 * self._unit)), WIDTH - 44, 18)
        rows = sorted(enumerate(page.electrodes), key=lambda pair: pair[1].state == GOOD)
        top = max(self._y, 35)
        height = min(6.0, max(3.4, (BOTTOM - top) / len(rows)))
        for place, (row, electrode) in enumerate(rows[: int((BOTTOM - top) / height + 0.01)]):
            y = top + (place + 0.5) * height
            colour = state_colour(electrode.state)
            self._text(0, y, electrode.name, 2.4, theme.TEXT, room=8)
            state = self._texts(f"electrode.{electrode.state.replace(' ', '_')}")
            self._text(8.5, y, state, 2.2, colour, room=16)
            self._text(34, y, f"{electrode.microvolts:.0f} µV", 2.2, theme.MUTED, False, 9, "rm")
            if page.scope:
                size = round(40 * self._unit), round(height * self._unit)
                self._paste(paint_trace(page.scope, row, colour, size), 36, y - height / 2)
        if page.scope:
            colours = [state_colour(electrode.state) for electrode in page.electrodes]
            size = round(44 * self._unit), round(26 * self._unit)
            spectrum = paint_spectrum(page.scope, colours, size, self._texts)
            self._paste(spectrum, WIDTH - 44, BOTTOM - 26)

    def _paste(self, image: Image.Image, x: float, y: float) -> None:
        left, top = self._at(x, y)
        self.image.paste(image, (round(left), round(top)))

    def _text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: tuple[int, int, int],
        bold: bool = False,
        room: float = WIDTH,
        anchor: str = "lm",
    ) -> None:
        text = legible(text)
        face = self._font(size, bold)
        width = room * self._unit
        smallest = LEAST_SCALE * face.size
        while face.getlength(text) > width and face.size - 1 >= smallest:
            face = font(int(face.size) - 1, bold)
        self._draw.text(self._at(x, y), shortened(text, face, width), colour, face, anchor)

    def _box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        colour: tuple[int, int, int],
        key: str = "",
    ) -> None:
        corners = *self._at(x, y), *self._at(x + width, y + height)
        if key:
            self.spots.append(Spot(*corners, key))
        self._draw.rounded_rectangle(corners, min(1.2, height / 3) * self._unit, colour)

    def _at(self, x: float, y: float) -> tuple[float, float]:
        return self._origin[0] + x * self._unit, self._origin[1] + y * self._unit

    def _font(self, size: float, bold: bool = False) -> Font:
        return font(round(size * self._unit), bold)
