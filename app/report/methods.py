"""A methods paragraph, from the settings that the sessions were really run with."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from app.report.adapted import decider_in_words
from app.report.papers import OF_DECODERS, Paper, paper_of_paradigm
from app.report.results import Results, RunResult, deciders_of
from app.report.run_setup import RunSetup
from paradigms import Paradigm
from paradigms.errors import counted

CODINGS = {
    "single": "one frequency each",
    "sequence": "a sequence of frequencies each",
    "dual": "two frequencies each",
    "am": "amplitude-modulated",
}
TASKS = {
    "copy": "copying by cues",
    "phrase": "copying a shown phrase freely, with errors to be corrected",
    "spell": "free spelling",
    "demo": "a demonstration of writing a given text",
    "script": "selecting in a script of the lab's own",
}
DEFINITIONS = (
    "Accuracy is the share of trials in which the intended key was selected, and a trial with no "
    "selection is an error. The information transfer rate is Wolpaw's, from the real time of a "
    "trial with its gap. Figures were averaged over each person's runs, and then over people."
)
# Hundreds of runs share a few paradigms.
_paper_of_paradigm = cache(paper_of_paradigm)


@dataclass(frozen=True)
class Methods:
    text: str
    references: list[str]


def methods_of(results: Results) -> Methods:
    conditions = results.conditions()
    runs = [run for own in conditions.values() for run in own]
    setups = [run.setup for run in runs]
    sentences = [_people(runs), _rig(setups), _calibration(results.calibrations)]
    for title, own in conditions.items():
        sentences += _condition(title, own)
    sentences.append(DEFINITIONS)
    if results.broken_off:
        sentences.append(f"Left out: {counted(len(results.broken_off), 'phrase')} broken off.")
    references = {paper.reference for setup in setups for paper in _papers(setup)}
    return Methods(" ".join(filter(None, sentences)), sorted(references))


def _papers(setup: RunSetup) -> list[Paper]:
    papers = [_paper_of_paradigm(setup.paradigm), *map(OF_DECODERS.get, setup.decoders)]
    return [paper for paper in papers if paper]


def _people(runs: Sequence[RunResult]) -> str:
    named = {run.person for run in runs if run.person}
    unnamed = sum(run.person is None for run in runs)
    versions = _either(run.setup.settings.get("software") or "1.2 or earlier" for run in runs)
    parts = []
    if named:
        parts.append(
            f"{counted(len(runs) - unnamed, 'run')} of {counted(len(named), 'participant')}"
        )
    if unnamed:
        parts.append(f"{counted(unnamed, 'run')} with no participant's name")
    sentence = f"We recorded {_all(parts)} with ssvep-speller {versions}."
    for kind in sorted({run.setup.settings.get("participant") or "" for run in runs} - {""}):
        count = sum(run.setup.settings.get("participant") == kind for run in runs)
        sentence += f" The EEG was {kind} in {count} of the runs."
    return sentence


def _rig(setups: Sequence[RunSetup]) -> str:
    displays = [setup.settings["display"] for setup in setups]
    refresh = _either(f"{display['refresh_hz']:.0f} Hz" for display in displays)
    sync = _either("with" if display.get("vsync") else "without" for display in displays)
    rate = _either(f"{setup.sample_rate:g} Hz" for setup in setups)
    channels = "; or from ".join(dict.fromkeys(", ".join(setup.channels) for setup in setups))
    return (
        f"The flicker was sinusoidal, on a screen of {refresh}, {sync} vertical sync. "
        f"EEG was sampled at {rate}, and decoded from {channels}."
    )


def _calibration(setups: Sequence[RunSetup]) -> str:
    if not setups:
        return ""

    def in_words(setup: RunSetup) -> str:
        words = f"{counted(setup.blocks, 'block')} on {setup.paradigm.name}"
        seconds = setup.settings.get("flicker_seconds")
        if seconds:
            words += f" with trials of {seconds:g} s"
        contrast = setup.settings["display"].get("contrast", 1)
        return words if contrast == 1 else f"{words} at a contrast setting of {contrast:g}"

    each = _either(map(in_words, setups))
    return f"The sessions include {counted(len(setups), 'calibration')} of {each}."


def _condition(title: str, runs: Sequence[RunResult]) -> list[str]:
    def either(in_words: Callable[[RunSetup], str]) -> str:
        return _either(in_words(run.setup) for run in runs)

    task = either(lambda setup: TASKS.get(setup.mode, setup.mode))
    paradigm = either(lambda setup: _paradigm(setup.paradigm))
    sentences = [f'In "{title}", the task was {task}, on {paradigm}.']
    if writing := either(_writing):
        sentences.append(f"It used {writing}.")
    if decoder := either(_decoder):
        sentences.append(f"The decoder was {decoder}.")
    if stopping := either(_stopping):
        sentences.append(f"A trial ended {stopping}.")
    deciders = deciders_of(runs)
    if deciders:
        shares = [f"{decider_in_words(name)} decided {n}" for name, n in deciders.items()]
        sentences.append(f"Of {counted(sum(deciders.values()), 'key')}, {_all(shares)}.")
    return sentences


def _paradigm(paradigm: Paradigm) -> str:
    lowest = paradigm.frequencies.min()
    highest = paradigm.frequencies.max()
    words = f"{len(paradigm.targets)} targets, {CODINGS[paradigm.coding]}, "
    words += f"{lowest:g} to {highest:g} Hz"
    if paper := _paper_of_paradigm(paradigm):
        words += f"; after {paper.cited_as}"
    return f"the paradigm {paradigm.name} ({words})"


def _writing(setup: RunSetup) -> str:
    parts = []
    contrast = setup.settings["display"].get("contrast", 1)
    if contrast != 1:
        parts.append(f"a contrast setting of {contrast:g}")
    if writing := setup.settings.get("writing"):
        if writing.get("keyboard"):
            parts.append(f"the keyboard {writing['keyboard']}")
        parts.append("word prediction" if writing.get("predict") else "no word prediction")
        parts.append("learning while typing" if writing.get("learn") else "no learning")
        gap = writing.get("gap")
        parts.append(f"a gap of {gap:g} s" if gap else "a gap that followed the person's pace")
    return _all(parts)


def _decoder(setup: RunSetup) -> str:
    cited = [
        f"{name} ({OF_DECODERS[name].cited_as})" if name in OF_DECODERS else name
        for name in setup.decoders
    ]
    words = " and then ".join(cited)
    return f"{words}, alone" if words and setup.rule.get("alone") else words


def _stopping(setup: RunSetup) -> str:
    rule = setup.rule
    if not rule:
        return ""
    if rule.get("window_seconds"):
        return f"after a fixed window of {rule['window_seconds']:g} s"
    words = f"once a key had a probability of {rule['confidence']:g}"
    words += f", or after {rule['longest_seconds']:g} s"
    return f"{words}, in continuous flicker" if rule.get("continuous") else words


def _either(choices: Iterable[str]) -> str:
    """Every different one, since a paragraph must be true of all the runs."""
    return " or ".join(choice for choice in dict.fromkeys(choices) if choice)


def _all(parts: Sequence[str]) -> str:
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
