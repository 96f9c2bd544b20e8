import json

import pytest

from calibration.acquisition.labels import renamed, renamings
from calibration.store.folder import DataFolder
from calibration.store.rig import read_rig, write_rig
from paradigms import SpellerError


def test_a_lag_belongs_to_window_mode_and_amplifier_and_an_old_one_still_applies(tmp_path):
    old = {"version": 1, "screen 0": {"lag_seconds": 0.02, "gamma": 2.2}}
    (tmp_path / "rig.json").write_text(json.dumps(old))
    data = DataFolder(tmp_path)
    write_rig(data, 0, read_rig(data, 0).with_lag(True, "cyton", 0.05))
    uses = [(True, "cyton"), (False, "cyton"), (True, "muse")]
    assert [read_rig(data, 0).as_used(*use).lag_seconds for use in uses] == [0.05, 0.02, 0.02]
    assert (read_rig(data, 0).gamma, read_rig(data, 1).lag_seconds) == (2.2, 0)


def test_channels_are_named_in_order_or_in_pairs():
    own = ["ch1", "ch2", "Right AUX"]
    assert renamings(["O1", "-", "Oz"], own) == renamings(["1=O1", "right aux=Oz"], own)
    described = renamed(
        [("", "uV", ""), ("", "uV", ""), ("Right AUX", "uV", "aux")], 3, {"Right AUX": "Oz"}
    )
    assert described[1:] == [("ch2", "uV", ""), ("Oz", "uV", "")]
    for given, words in (
        (["O1", "o1"], "Two channels"),
        (["a"] * 4, "4 labels"),
        (["x=Oz"], '"x"'),
    ):
        with pytest.raises(SpellerError, match=words):
            renamings(given, own)
