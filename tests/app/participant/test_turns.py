"""Where the participant looks in a script's trials."""

import pytest

from app.participant.intent import Script
from app.participant.outlet import Participant, ParticipantOptions
from paradigms import load_paradigm
from paradigms.events import Event

TABLE = load_paradigm("jfpm4").to_table()


def gazes(mode, trials, look=(), search_seconds=0.0):
    """The target at the start and the end of each trial, which is a cue and a selection."""
    script = Script(look=look)
    participant = Participant(ParticipantOptions(script=script, search_seconds=search_seconds))
    participant._follow(Event(0, "block_start", {"mode": mode, "paradigm": TABLE}))
    seen = []
    for number, (cue, selected) in enumerate(trials):
        onset = 10.0 * number
        if cue is not None:
            participant._follow(Event(onset, "cue", {"target": cue}))
        participant._follow(Event(onset, "flicker_on"))
        seen.append((participant._eyes.at(onset), participant._eyes.at(onset + 9)))
        participant._follow(Event(onset + 10, "flicker_off"))
        if mode == "script":
            participant._follow(Event(onset + 10, "selection", {"target": selected}))
    return seen


@pytest.mark.parametrize(
    ("mode", "look", "trials", "expected"),
    [
        ("script", (), [(None, 0)] * 6, [0, 1, 2, 3, 0, 1]),
        ("script", (3, 1), [(None, 3), (None, None), (None, 1), (None, 3)], [3, 1, 1, 3]),
        ("flicker", (2, 0), [(None, None)] * 3, [2, 0, 2]),
        ("script", (), [(None, 0), (3, 3), (-1, None), (None, 1)], [0, 3, None, 1]),
        ("flicker", (1,), [(2, None), (None, None)], [2, 1]),
        ("calibrate", (), [(2, None), (None, None)], [2, 2]),
    ],
)
def test_targets_take_turns_and_a_cue_holds_for_its_own_trial(mode, look, trials, expected):
    assert [at_end for _, at_end in gazes(mode, trials, look)] == expected


def test_searching_eyes_are_still_on_the_last_target_when_a_trial_begins():
    assert gazes("script", [(None, 0)] * 3, search_seconds=0.5) == [(None, 0), (0, 1), (1, 2)]


def test_targets_and_keys_cannot_both_be_given(cli):
    assert "--look chooses targets" in cli.error("simulate", "--look", 1, "--text", "a")
