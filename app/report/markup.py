"""The parts of an HTML page. Every text passes through `escape` on its way in."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template

from matplotlib.figure import Figure

from calibration.store.staging import staged

TEMPLATE = Path(__file__).with_name("page.html")
DOTS_PER_INCH = 130


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """One file, with its pictures inside. The `parts` come from the functions below."""
    template = Template(TEMPLATE.read_text("utf-8"))
    page = template.substitute(title=escape(title), body="\n".join(parts))
    with staged(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(rows: Iterable[Sequence[object]], style: str = "") -> str:
    """The first cell of each row names it. The `style` is a class of page.html."""
    lines = []
    for name, *cells in rows:
        values = "".join(f"<td>{escape(str(cell))}</td>" for cell in cells)
        lines.append(f"<tr><th>{escape(str(name))}</th>{values}</tr>")
    return f'<table class="{style}">{"".join(lines)}</table>'


def image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'
