"""What the speller adapted to in a run, from its selection markers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from decoders.evidence import CALIBRATION_FREE, PROFILE, SOURCES, TODAY

IN_WORDS = {
    CALIBRATION_FREE: "the calibration-free detector",
    SOURCES: "the source subjects",
    PROFILE: "the profile",
    TODAY: "today's selections",
}


def adapted(selections: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The latest pace, gap and delay, and how many selections each evidence model decided."""

    def latest(name: str) -> Any:
        return next((each[name] for each in selections[::-1] if each.get(name) is not None), None)

    typed = [each for each in selections if each.get("target") is not None]
    delays = [each for each in typed if each.get("delay") is not None]
    last = delays[-1] if delays else {}
    return {
        "pace_seconds": latest("pace"),
        "gap_seconds": latest("gap"),
        "delay_ms": round(1000 * last["delay"], 1) if last else None,
        "delay_against": last.get("evidence"),
        "evidence": dict(Counter(e["evidence"] for e in typed if e.get("evidence")).most_common()),
    }


def adapted_in_words(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if found["pace_seconds"] is not None:
        pace, gap = found["pace_seconds"], found["gap_seconds"]
        yield "Pace", f"{pace:.1f} s to find a key; {gap:.1f} s between trials"
    if found["delay_ms"] is not None:
        against = IN_WORDS.get(found["delay_against"], found["delay_against"])
        yield "Delay", f"{found['delay_ms']:+.0f} ms against {against}"
    if found["evidence"]:
        counts = [f"{IN_WORDS.get(name, name)}: {n}" for name, n in found["evidence"].items()]
        yield "Decided by", "; ".join(counts)
