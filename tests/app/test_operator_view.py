"""What the operator's view says, and how soon."""

import io
from types import SimpleNamespace

from rich.console import Console

from app.engine import messages
from app.engine.recording import STATUS_EVERY_SECONDS
from app.operator.glance import Glance, Typed
from app.operator.link import EVERY_SECONDS, Operator, attending_operator
from app.operator.view import panel
from benchmarks.support.streams import START, Stream
from calibration.acquisition.quality import Electrode
from calibration.store.folder import DataFolder
from paradigms import load_paradigm
from tests.app.test_flows import spell
from tests.support.scripted import Scripted, decided
from tests.support.service import Served


def shown(glance):
    console = Console(file=io.StringIO(), width=100)
    console.print(panel(glance))
    return " ".join(console.file.getvalue().split())


def test_a_run_keeps_the_view_up_to_date():
    electrodes = Electrode("Oz", "good", 8.2), Electrode("O1", "flat", 0.0)
    odds = messages.Leaders(((1, 0.9), (2, 0.06)), no_key=0.04)
    news = [(0.1, messages.Status(True, electrodes)), (0.2, odds), (0.5, decided(1))]
    rig = Scripted(lambda: news, halved=lambda frame: frame == 60)
    glances = []
    rig.stage.operator = Operator(glances.append)
    rig.stage.operator.update(stream="amp")
    spell(rig, copy="ab")
    last = shown(glances[-1])
    for words in ("Oz 8 µV O1 flat", "amp: running", "1 late", "b 90%", "(no key) 4%", "bb"):
        assert words in last
    assert "b 99% by profile wrong" in last and "2 of 2 cues, 1 right" in last
    assert len(glances) <= rig.time / EVERY_SECONDS + 1


def test_names_and_phrases_are_neither_markup_nor_control_codes():
    odd = "[bold]a\x1b[2J:smile:"
    glance = Glance(odd, text=odd, goal=odd, latest=(Typed(odd, None, odd, None),), alarm="ALARM")
    assert shown(glance).count("[bold]a?[2J:smile:") == 4 and "ALARM" in shown(glance)
    assert "STOPPED" in shown(Glance(stream="amp", status=messages.Status(alive=False)))


def test_an_electrode_that_goes_flat_is_in_the_view_within_three_seconds(tmp_path, monkeypatch):
    stream = Stream(load_paradigm("jfpm4"), [0, 1, 2])
    stream.values[stream.times > START + 6.1, 7] = 0
    served = Served(stream, monkeypatch).run(
        DataFolder(tmp_path), "copy", [(START + 10, lambda: None)]
    )
    sent = zip(served.times, served.sent, strict=True)
    statuses = [(time, each) for time, each in sent if isinstance(each, messages.Status)]
    first = next(time for time, status in statuses if "Oz flat" in shown(Glance(status=status)))
    # This run had the quicker pace of the first page, so the slower one is allowed for.
    assert 6.1 < first - START < 6.1 + 3 - EVERY_SECONDS - STATUS_EVERY_SECONDS + 0.2


def test_there_is_no_view_in_a_pipe_or_with_json(monkeypatch, capsys):
    with attending_operator(is_wanted=True) as operator:
        operator.notify("A notice.")
    assert not operator.is_due(1e9) and capsys.readouterr().err == "A notice.\n"
    monkeypatch.setattr(
        "app.operator.link.sys", SimpleNamespace(stderr=SimpleNamespace(isatty=lambda: True))
    )
    with attending_operator(is_wanted=False) as operator:
        assert not operator.is_due(1e9)
