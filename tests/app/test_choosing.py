"""The choice among a large cap's electrodes: on the page, in the engine, and on the next day."""

import pytest

from app.engine import messages
from app.engine.channels import described_by_user
from benchmarks.support.gallery import Audience, connecting, large_cap
from benchmarks.support.streams import START, Stream
from calibration.store.folder import DataFolder
from paradigms import load_paradigm
from tests.support.service import Served


def answers_to(keys, unattended=False):
    audience = Audience("en", keys=["x", "x", "x", *keys], inbox=large_cap(64))
    audience.stage.unattended = unattended
    audience.sees(connecting)
    return [message for message in audience.sent if isinstance(message, messages.UseChannels)]


def test_keys_and_clicks_change_the_proposal():
    keys = [" ", "down", "right", " ", "cell 63", "enter"]
    assert answers_to(keys) == [messages.UseChannels(("A2", "A3", "A10", "B32"), True)]


def test_neither_no_electrode_nor_too_many_are_taken():
    assert not answers_to(["cell 0", "cell 1", "cell 2", "enter"])
    assert not answers_to([*(f"cell {n}" for n in range(3, 33)), "enter"])


def test_an_unattended_run_takes_the_proposal():
    assert answers_to(["x"] * 300, True) == [messages.UseChannels(("A1", "A2", "A3"), False)]


@pytest.mark.parametrize("confirmed", [False, True])
def test_the_choice_is_remembered_until_the_labels_are_forgotten(tmp_path, monkeypatch, confirmed):
    stream = Stream(load_paradigm("jfpm4"), [0], channel_count=64, labels="none")
    data = DataFolder(tmp_path)

    def connect(message=lambda: None):
        return Served(stream, monkeypatch).run(data, "spell", [(START + 5, message)])

    first = connect(messages.UseChannels(("ch8", "ch7"), confirmed))
    asked, answered = first.said(messages.Connected)
    assert asked.is_choosing and not answered.is_choosing and "--labels" in first.notices
    assert answered.montage.names == ("ch7", "ch8") and len(answered.montage.eeg) == 64
    (again,) = connect().said(messages.Connected)
    assert (again.montage.names, again.is_choosing) == (("ch7", "ch8"), not confirmed)
    described_by_user(first.amplifier, data, ["-"])
    (afresh,) = connect().said(messages.Connected)
    assert afresh.is_choosing and len(afresh.montage.names) == 64
