"""What the speller adapted to in a run, from its selection markers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calibration.recordings.records import NOT_RECORDED
from decoders.evidence import CALIBRATION_FREE, PROFILE, SOURCES, TODAY

IN_WORDS = {
    CALIBRATION_FREE: "the calibration-free detector",
    SOURCES: "the source subjects",
    PROFILE: "the profile",
    TODAY: "today's selections",
    NOT_RECORDED: "evidence that was not recorded",
}


def adapted(selections: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The latest pace, gap and delay, and how many selections each evidence model decided."""
    typed = [each for each in selections if each.get("target") is not None]
    delay_seconds = _latest_with("delay", typed).get("delay")
    counts = Counter(each["evidence"] for each in typed if each.get("evidence"))
    return {
        "pace_seconds": _latest_with("pace", selections).get("pace"),
        "gap_seconds": _latest_with("gap", selections).get("gap"),
        "delay_ms": None if delay_seconds is None else round(1000 * delay_seconds, 1),
        "delay_against": _latest_with("delay", typed).get("evidence"),
        "evidence": dict(counts.most_common()),
    }


def _latest_with(field: str, selections: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """Empty if none has it."""
    return next((each for each in reversed(selections) if each.get(field) is not None), {})


def adapted_in_words(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if found["pace_seconds"] is not None:
        finding = f"{found['pace_seconds']:.1f} s to find a key"
        yield "Pace", f"{finding}; {found['gap_seconds']:.1f} s between trials"
    if found["delay_ms"] is not None:
        against = IN_WORDS.get(found["delay_against"], found["delay_against"])
        yield "Delay", f"{found['delay_ms']:+.0f} ms against {against}"
    if found["evidence"]:
        counts = [f"{decider_in_words(name)}: {n}" for name, n in found["evidence"].items()]
        yield "Decided by", "; ".join(counts)


def decider_in_words(name: str) -> str:
    """Any name but those of the evidence models is a decoder's."""
    return IN_WORDS.get(name, f"the score of {name}")
