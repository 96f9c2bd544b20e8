"""`demo`: spelling, with a participant of its own on a stream that stays on this computer."""

import contextlib
import uuid
from argparse import Namespace
from dataclasses import replace

from app.commands.simulate import SimulationOptions, participant_options
from app.commands.spell import spell
from app.flows.spelling_plan import SpellingPlan, SpellOptions
from app.options.freezing import frozen
from app.participant.intent import Script
from app.processes import Child
from app.session.connecting import StreamOptions
from app.terminal import Result, warn
from calibration import read_trials
from calibration.store.rig import Rig
from calibration.store.trials_file import paradigm_of
from paradigms import Paradigm, load_paradigm

STARTING_SECONDS = 60.0
PRACTISED_SECONDS = 0.5


def run(parsed: Namespace) -> Result:
    # The lab's profiles, sources and screen lag have nothing to do with this participant.
    options = frozen(SpellOptions, parsed, local=True, no_sources=True)
    simulation = frozen(SimulationOptions, parsed)
    paradigm = _paradigm(options, simulation)
    text = options.live.texts("writing.demo") if simulation.text is None else simulation.text
    run_id = uuid.uuid4().hex[:12]
    search = PRACTISED_SECONDS if simulation.search is None else simulation.search
    settings = participant_options(simulation, f"ssvep-speller-demo-{run_id}", Script(text))
    settings = replace(settings, run=run_id, search_seconds=search)
    task = options.demo_task(text, settings.behaviour.idle_seconds)
    plan = SpellingPlan(options, paradigm, task, warn)
    with contextlib.closing(Child("app.participant.outlet.take_part", True, settings)):
        return spell(plan, StreamOptions(settings.name, STARTING_SECONDS), Rig(), run_id)


def _paradigm(options: SpellOptions, simulation: SimulationOptions) -> Paradigm:
    if not simulation.replay:
        return load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
    named = load_paradigm(options.paradigm, slot_seconds=options.slot) if options.paradigm else None
    return paradigm_of(read_trials(simulation.replay), named)
