"""A program that hears only the markers can follow the text."""

import json

from app.flows.tasks import Task
from app.writing.habits import Habits
from app.writing.language import Language
from app.writing.speller import Speller
from paradigms import load_paradigm
from tests.support.scripted import READY, Scripted, decisions


def test_each_selection_carries_the_whole_text_after_it():
    language = Language("en", Habits())
    speller = Speller(load_paradigm("jfpm40"), "writer", language.letters, language, text="Zoë, ")
    target_of = {key.name: target for target, key in enumerate(speller.home) if key}
    keys = ["h", None, "word1", "b", "backspace", "c"]
    rig = Scripted(decisions(*map(target_of.get, keys), *[None] * 20))
    rig.spelling(speller, Task(limit_seconds=10), READY).run()
    heard = [json.loads(event.to_json()) for event in rig.markers if event.name == "selection"]
    word = speller.draft.text.split()[1]
    assert len(word) > 1 and [(each["key"], each.get("text")) for each in heard[:6]] == [
        ("h", "Zoë, h"),
        (None, None),
        ("word1", f"Zoë, {word}"),
        ("b", f"Zoë, {word} b"),
        ("backspace", f"Zoë, {word} "),
        ("c", f"Zoë, {word} c"),
    ]
