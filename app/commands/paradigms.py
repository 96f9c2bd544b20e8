"""`paradigms`: the built-in ones, or one paradigm's targets."""

from argparse import Namespace
from dataclasses import dataclass
from string import ascii_lowercase

from app.options.freezing import frozen
from app.terminal import Result, table
from app.writing.speller import Speller
from paradigms import load_paradigm
from paradigms.keyboards import usual_keyboard
from paradigms.layout import target_rects
from paradigms.loading import paradigm_names


@dataclass(frozen=True)
class ParadigmsOptions:
    name: str | None
    size: tuple[int, int] | None
    keyboard: str | None


def run(parsed: Namespace) -> Result:
    options = frozen(ParadigmsOptions, parsed)
    if options.name is None:
        rows = [
            {
                "name": p.name,
                "coding": p.coding,
                "targets": len(p.targets),
                "description": p.description,
            }
            for p in map(load_paradigm, paradigm_names())
        ]
        return Result(
            {"paradigms": rows}, table(list(rows[0]), [list(row.values()) for row in rows])
        )
    paradigm = load_paradigm(options.name)
    size = options.size or (1920, 1080)
    speller = Speller(
        paradigm, options.keyboard or usual_keyboard(paradigm, measuring=True), ascii_lowercase
    )
    described = zip(
        paradigm.targets, speller.labels(), speller.home, target_rects(paradigm, size), strict=True
    )
    targets = [
        {
            "index": index,
            "label": " ".join(label.split()),
            "frequencies": list(target.frequencies),
            "phases": None if target.phases is None else list(target.phases),
            "rect": list(rect),
            "keys": list(key.leaves()) if key else [],
        }
        for index, (target, label, key, rect) in enumerate(described)
    ]
    header = "index", "label", "Hz", "phase / pi", "x, y, width, height"
    listing = table(header, [list(row.values())[:5] for row in targets])
    data = paradigm.to_table() | {"size": list(size), "targets": targets}
    return Result(data, f"{paradigm.name}: {paradigm.description or paradigm.coding}\n\n{listing}")
