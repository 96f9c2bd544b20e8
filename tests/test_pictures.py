"""The script that makes the manual's pictures runs, and the manual shows what it makes."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.pictures import browser
from benchmarks.support.desktop import needs_x11

ROOT = Path(__file__).parents[1]


@needs_x11
@pytest.mark.unhurried
def test_every_picture_of_the_manual_is_made_by_the_script(screen, tmp_path):
    command = [sys.executable, "-m", "benchmarks.pictures", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=900)
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [re.findall(r"(\w+\.png)\)", page.read_text("utf-8")) for page in pages]
    # The chart of accuracy comes from real recordings, by its own benchmark.
    shown = {name for names in links for name in names} - {"accuracy.png"}
    if not browser():
        shown -= {"report.png", "results.png"}
    assert {path.name for path in tmp_path.iterdir()} == shown
    for made in tmp_path.iterdir():
        with Image.open(made) as new, Image.open(ROOT / "docs" / made.name) as stored:
            assert new.width == stored.width and np.asarray(new.convert("L")).std() > 10
        assert made.stat().st_size < 100_000
