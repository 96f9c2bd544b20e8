"""One table, saved in each way that people save one."""

import re
from dataclasses import replace

import numpy as np
import pytest

from calibration.recordings.readers import tables
from calibration.recordings.readers.options import ImportOptions
from calibration.recordings.reading import read_file
from paradigms import SpellerError, load_paradigm
from tests.support.foreign import CHANNELS, MARKERS, Experiment

RUN, RECIPE = Experiment(rounds=1), ImportOptions(load_paradigm("jfpm4"), MARKERS[3:])
HEADER = ",".join(["Time", *CHANNELS, "Event"]) + "\n"
ROWS = "".join(
    ",".join(f"{value:.3f}" for value in (time, *values)) + f",{f'T{code - 1:.0f}' * bool(code)}\n"
    for time, values, code in zip(RUN.times, RUN.eeg.T, RUN.codes, strict=True)
)
PLAIN = HEADER + ROWS
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": PLAIN.encode(),
    "semicolons and decimal commas": GERMAN.encode(),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', PLAIN).encode(),
    "tabs in UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-le"),
    "a mark, and Windows' line ends": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Macintosh line ends": PLAIN.replace("\n", "\r").encode(),
    "a title and comments": ("sep=;\nStudie 7;;;;;;;\n# 2031-05-06, Labor\n\n" + GERMAN).encode(),
    "empty rows": PLAIN.replace("T1\n", "T1\n\n,,,,,,,\n").encode() + b",,,,,,,\n\n",
    "upper case": PLAIN.upper().encode(),
    "lower case": PLAIN.lower().encode(),
    "spaces after commas": PLAIN.replace(",", ", ").encode(),
    "a comma at each line's end": PLAIN.replace("\n", ",\n").encode(),
    "a line of units in a code page": (HEADER + "s," + "µV," * 6 + "\n" + ROWS).encode("cp1252"),
    "milliseconds": (HEADER + re.sub(r"(?m)^(\d+)\.", r"\1", ROWS)).encode(),
    "typographic minus": PLAIN.replace("-", "−").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_it_gives_the_same_trials(tmp_path, way):
    (tmp_path / "a.CSV").write_bytes(SAVED[way])
    trials = read_file(tmp_path / "a.CSV", RECIPE).trials
    assert RUN.is_in(trials) and list(trials.channels) == CHANNELS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("1000.000,", "#DIV/0!,", 1), 'Line 2 has "#DIV/0!"'),
        (PLAIN + "Total,1,2,3,4,5,6,\n", 'Line 3502 has "Total"'),
        (PLAIN.replace("1000.400,", "1000.400,oops", 1), 'Line 102 has "oops.*"PO3"'),
        (
            PLAIN.replace("1000.400,", "1000.400,1,2,", 1),
            r"csv: Line 102 has more cells than the others. Fix that line.$",
        ),
        (PLAIN.replace("1000.400,", "1000.400,1,2,3,", 1), r"csv: Line 102 has more cells"),
        (PLAIN.replace("T1\n", "T1,x\n", 1), r"csv: Line \d+ has more cells .* line.$"),
        (re.sub(r"(?m)^1(\d\d\d),", r"1.\1,", GERMAN), "not a plain number"),
        (re.sub(r"(?m)^[^,]*,", "", PLAIN), "--rate"),
        ("Dear colleague,\nthe data will follow.\n", "no table of numbers"),
        ("", "no table of numbers"),
        (",".join(["1.5"] * 3000) + "\n", "a column a channel"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_is_named(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(SpellerError, match=words):
        read_file(tmp_path / "a.csv", RECIPE)


def test_a_table_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(tables.MAX_TABLE_BYTES + 1)
    with pytest.raises(SpellerError, match="limit"):
        read_file(tmp_path / "a.csv", RECIPE)


def table_of(**columns):
    rows = zip(*RUN.eeg.round(3), *columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [[*CHANNELS, *columns], *rows])


def test_a_button_an_empty_cell_and_a_column_called_index_make_no_false_trials(tmp_path):
    labels = ["" if not code else int(code - 1) for code in RUN.codes]
    button = (np.arange(len(labels)) % 500 == 77).astype(int)
    (tmp_path / "a.csv").write_text(
        "# Sampling rate: 0.25 kHz\n" + table_of(D11=button, target_index=labels)
    )
    options = replace(RECIPE, markers=("0=0", "1=1", "2=2", "3=3"))
    assert RUN.is_in(read_file(tmp_path / "a.csv", options).trials)


def test_a_table_from_r_and_events_with_two_columns_of_times(tmp_path):
    header, *rows = table_of().replace(",", " ").splitlines()
    (tmp_path / "a.txt").write_text(
        "\n".join([header, *(f'"{n}" {row}' for n, row in enumerate(rows, 1))])
    )
    events = [
        f"{n / 250 - 1},{n / 250},{text}" for n, text in zip(RUN.onsets, RUN.texts, strict=True)
    ]
    (tmp_path / "a_events.csv").write_text("\n".join(["cue_time,flicker_onset,target", *events]))
    trials = read_file(tmp_path / "a.txt", replace(RECIPE, rate=250)).trials
    assert RUN.is_in(trials) and list(trials.channels) == CHANNELS
