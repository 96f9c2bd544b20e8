"""`simulate`: a participant alone, who follows any run's cues or writes a text."""

import math
import time
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from app.argument_types import names
from app.options.freezing import frozen
from app.participant.behaviour import Behaviour
from app.participant.faults import Faults
from app.participant.intent import Script
from app.participant.outlet import Participant, ParticipantOptions
from app.participant.visual import Physiology
from app.terminal import Result, stop_requests, warn
from calibration.recordings.reading import read_continuous
from paradigms import SpellerError
from stimuli.lsl_scope import lab_settings, set_scope


@dataclass(frozen=True)
class SimulationOptions:
    """The participant, as far as `demo` and `simulate` describe them alike."""

    text: str | None
    replay: Path | None
    search: float | None
    response: float | None
    alpha: float | None
    seed: int
    background: Path | None
    rest: tuple[float, float] | None
    close_eyes: tuple[float, float] | None
    blink_every: float | None
    clench_every: float | None
    harmonics: float | None
    mains: float | None = None


def participant_options(
    options: SimulationOptions, name: str, script: Script
) -> ParticipantOptions:
    sizes: dict[str, Any] = {
        "response": options.response,
        "harmonics": options.harmonics,
        "alpha": options.alpha,
        "mains_hz": options.mains,
    }
    given = {size: value for size, value in sizes.items() if value is not None}
    behaviour = Behaviour(
        options.rest, options.close_eyes, options.blink_every, options.clench_every
    )
    if options.replay and (options.background or behaviour != Behaviour()):
        raise SpellerError(
            "--replay plays trials as they were recorded. Leave it out to use --background, "
            "--rest, --close-eyes, --blink-every or --clench-every."
        )
    return ParticipantOptions(
        name,
        script,
        replace(Physiology.of_person(options.seed), **given),
        replay=options.replay,
        search_seconds=options.search or 0,
        behaviour=behaviour,
        background=read_continuous(options.background) if options.background else None,
    )


def run(parsed: Namespace) -> Result:
    # Nobody else on the network should take this for a person.
    set_scope(parsed.local or lab_settings() is None)
    return _simulate(_settings(parsed), parsed.seconds or math.inf)


def _settings(options: Namespace) -> ParticipantOptions:
    faults = Faults(
        declared_rate=options.declared_rate,
        burst_seconds=options.burst,
        clock=options.clock,
        reset_at=options.reset_at,
        units=options.units,
        hide_units=options.hide_units,
        offset=options.offset,
        labels=options.labels,
        channel_count=options.channel_count,
        extra_channels=options.extra_channels,
        flat=names(options.flat),
        railed=names(options.railed),
        nan=names(options.nan),
        bridged=names(options.bridged),
        average_reference=options.average_reference,
        lose_every=options.lose_every,
        outage=options.outage,
        stall=options.stall,
        wander_seconds=options.wander,
    )
    if options.look and (options.text or options.then):
        raise SpellerError("--look chooses targets, not keys. Leave out --text and --then.")
    script = Script(options.text, tuple(options.then), options.slip, tuple(options.look or ()))
    settings = participant_options(frozen(SimulationOptions, options), options.name, script)
    return replace(settings, faults=faults, sample_rate=options.rate, lag_seconds=options.lag)


def _simulate(settings: ParticipantOptions, limit_seconds: float) -> Result:
    participant = Participant(settings)
    began = time.monotonic()
    with stop_requests() as asked:
        warn(f'A {participant.kind} participant is on LSL as "{settings.name}". Ctrl-C stops.')
        participant.run(lambda: asked() or time.monotonic() - began > limit_seconds)
    seconds = round(time.monotonic() - began, 1)
    summary = {"stream": settings.name, "participant": participant.kind, "seconds": seconds}
    return Result(summary, f"The {participant.kind} participant left after {seconds:g} s.")
