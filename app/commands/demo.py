"""`demo`: spelling, with a participant of its own on a stream that stays on this computer."""

import uuid
from argparse import Namespace
from dataclasses import replace

from app.commands.simulate import SimulationOptions, participant_options
from app.commands.spell import Spell, SpellOptions
from app.flows.opening import StreamOptions
from app.options.freezing import frozen
from app.participant.intent import Script
from app.processes import Child
from app.terminal import Result
from calibration import read_trials
from calibration.store.rig import Rig
from calibration.store.trials_file import paradigm_of
from paradigms import load_paradigm

STARTING_SECONDS = 60.0
PRACTISED_SECONDS = 0.5


def run(parsed: Namespace) -> Result:
    # The lab's profiles, sources and screen lag have nothing to do with this participant.
    options = frozen(SpellOptions, parsed, local=True, no_sources=True)
    simulation = frozen(SimulationOptions, parsed)
    name = options.paradigm or (None if simulation.replay else "jfpm40")
    paradigm = load_paradigm(name, slot_seconds=options.slot) if name else None
    if simulation.replay:
        paradigm = paradigm_of(read_trials(simulation.replay), paradigm)
    assert paradigm is not None
    text = options.live.texts("writing.demo") if simulation.text is None else simulation.text
    run_id = uuid.uuid4().hex[:12]
    search = PRACTISED_SECONDS if simulation.search is None else simulation.search
    settings = participant_options(simulation, f"ssvep-speller-demo-{run_id}", Script(text))
    settings = replace(settings, run=run_id, search_seconds=search)
    spell = Spell(options, paradigm, text, settings.behaviour.idle_seconds)
    participant = Child("app.participant.outlet.take_part", True, settings)
    try:
        return spell.run(StreamOptions(settings.name, STARTING_SECONDS), Rig(), run_id)
    finally:
        participant.close()
