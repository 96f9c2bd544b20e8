import csv
from itertools import combinations

import numpy as np
import pytest

from benchmarks.support.recordings import recording
from paradigms import SpellerError, load_paradigm
from paradigms.codebook import SYMBOL_HZ, candidate_words, design_codes, similarity
from paradigms.layout import footer_rect, header_rect, target_rects
from paradigms.loading import paradigm_from_table, paradigm_names


def codes(name):
    return [(*target.frequencies, *target.phases) for target in load_paradigm(name).targets]


def test_tables_follow_their_papers():
    assert np.allclose(
        codes("jfpm40"), [(8 + c + 0.2 * r, (r + c) % 4 / 2) for r in range(5) for c in range(8)]
    )
    assert codes("jfpm12") == [(9.25 + 0.5 * r + 2 * c, r / 2) for r in range(4) for c in range(3)]
    assert codes("jfpm4") == [(9, 0), (11, 0.5), (13, 1), (15, 1.5)]
    assert codes("am6") == [(f, f - 1, p, 0) for p in (0, 1) for f in (10, 13, 16)]


@pytest.mark.parametrize(("name", "file"), [("qwerty40", "beta40.csv"), ("dual40", "dual40.csv")])
def test_tables_match_the_published_ones(name, file):
    with recording(f"paradigms/{file}").open() as table:
        rows = list(csv.DictReader(table))
    columns = [c for c in rows[0] if c.endswith("hz")] + [c for c in rows[0] if c.endswith("pi")]
    assert codes(name) == [tuple(float(row[column]) for column in columns) for row in rows]


def test_the_mfsc_table_is_the_searchs_result_and_beats_a_random_choice():
    words = np.searchsorted(SYMBOL_HZ, load_paradigm("mfsc160").frequencies)
    assert np.array_equal(words, design_codes())
    assert min(np.sum(a != b) for a, b in combinations(words, 2)) == 2
    random = np.random.default_rng(0).permutation(candidate_words())[:160]
    assert np.triu(similarity(words), 1).max() < np.triu(similarity(random), 1).max()


def test_time_restarts_in_each_slot_of_any_length():
    paradigm = load_paradigm("mfsc160", slot_seconds=0.7)
    wave = np.sin(2 * np.pi * paradigm.frequencies[:, 2] * 0.05 + paradigm.phases[:, 2])
    assert np.allclose(paradigm.luminance(1.45)[:, 0], (1 + wave) / 2)


@pytest.mark.parametrize("name", paradigm_names())
def test_a_table_survives_the_markers(name):
    assert paradigm_from_table(load_paradigm(name).to_table()) == load_paradigm(name)


@pytest.mark.parametrize("name", paradigm_names())
@pytest.mark.parametrize(
    "size", [(640, 360), (1024, 768), (1366, 768), (3440, 1440), (3840, 2160), (1080, 1920)]
)
def test_keys_lie_apart_between_the_bars(name, size):
    covered = np.zeros(size[::-1], dtype=int)
    for x, y, width, height in [
        *target_rects(load_paradigm(name), size),
        header_rect(size),
        footer_rect(size),
    ]:
        assert 0 <= x <= size[0] - width and 0 <= y <= size[1] - height
        covered[y : y + height, x : x + width] += 1
    assert covered.max() == 1


def test_flicker_at_half_the_refresh_rate_is_refused_by_target():
    paradigm = paradigm_from_table(
        {"name": "x", "targets": [{"frequencies": [f]} for f in (10, 30)]}
    )
    paradigm.require_refresh(75)
    with pytest.raises(SpellerError, match=r"target 1 \(30 Hz\)"):
        paradigm.require_refresh(60.02)
