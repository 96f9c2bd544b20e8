"""docs/methods.md names what the code has."""

import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np

from benchmarks.support.switches import TUNED

PAGE = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")


def test_each_equation_is_where_the_page_says():
    rows = re.findall(r"^\| \d+[ab]? \| .* \| `(\S+)\.py` \| (.*) \|$", PAGE, re.MULTILINE)
    assert len(rows) > 15
    for path, functions in rows:
        module = import_module(path.replace("/", "."))
        for name in re.findall(r"`(\S+)`", functions):
            assert callable(reduce(getattr, name.split("."), module))


def test_the_table_of_tuned_constants_has_each_at_its_value():
    listed = dict(re.findall(r"^\| `(\w+\.[A-Z_]+)` \| ([\d., ]+) \|", PAGE, re.MULTILINE))
    in_code = {}
    for module, name in TUNED:
        values = np.ravel(getattr(module, name))
        place = f"{module.__name__.rpartition('.')[2]}.{name}"
        in_code[place] = ", ".join(f"{value:g}" for value in values)
    assert listed == in_code
    assert f"only the {len(TUNED)} that" in PAGE
