"""`calibrate`: the wizard."""

from argparse import Namespace
from dataclasses import asdict, dataclass, replace
from typing import Any

from app.commands.menu import form_page
from app.flows.blocks import Protocol
from app.flows.opening import start_looking
from app.flows.settings import as_options, ask, remember, remembered
from app.flows.wizard import Wizard, WizardOptions, step
from app.live import (
    AmplifierOptions,
    LiveOptions,
    live_run,
    passed_on,
    run_fresh,
    stream_options,
)
from app.options.freezing import frozen
from app.terminal import Result, warn
from app.writing.language import alphabet
from app.writing.speller import Speller
from calibration.store.folder import person_key
from calibration.store.rig import read_rig
from decoders import make_decoder
from decoders.stopping.rule import CALIBRATION_SECONDS
from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import usual_keyboard
from paradigms.subsets import spread_targets


@dataclass(frozen=True)
class CalibrateOptions:
    live: LiveOptions
    amplifier: AmplifierOptions
    paradigm: str | None
    slot: float | None
    subject: str | None
    blocks: int
    targets: int | None
    window: float | None
    gap: float
    idle: int
    decoder: str | None
    no_sources: bool
    leave_out: tuple[str, ...]


def run(parsed: Namespace) -> Result:
    options = frozen(CalibrateOptions, parsed)
    data, stream = options.live.folder, stream_options(options.amplifier, ask=True)
    rig, asks = read_rig(data, options.live.screen), options.subject is None
    if asks and options.live.yes:
        raise SpellerError("With --yes the wizard cannot ask who is calibrating. Pass --subject.")
    if options.subject and not options.live.language:
        options = _in_language(options, remembered(data, options.subject).get("language"))
    asked = _wizard_options(options, "?" if options.subject is None else options.subject)
    wizard = None
    with live_run(options.live) as (stage, engine):
        if asks:
            given = {"paradigm": options.paradigm} if options.paradigm else {}
            remember(data, given | {"blocks": str(options.blocks)})
            page = replace(form_page(stage.texts, "calibrate"), step=step(stage.texts, "Who"))
            unknown = ["paradigm"] * (not given) + ["language"] * (not options.live.language)
            choices = ask(stage, data, page, ("subject", "blocks", *unknown))
            options = _in_language(options, choices.get("language", options.live.language))
            stage.display.texts = options.live.texts
            paradigm, blocks = (choices | given)["paradigm"], int(choices["blocks"])
            options = replace(options, paradigm=paradigm, blocks=blocks)
            asked = _wizard_options(options, choices["subject"])
        start_looking(engine, stream)
        assert stage.triggers is not None
        stage.triggers.offer_pixels(len(asked.paradigm.targets))
        wizard = Wizard(stage, engine, asked, rig)
        wizard.run(stream)
    summary = _summary(asked, wizard)
    if wizard and wizard.wants_to_spell:
        spelled = run_fresh(_spell_command(options, asked, wizard.stream))
        warn(spelled.stderr + spelled.stdout)
        return Result(summary, _in_words(summary), spelled.returncode)
    return Result(summary, _in_words(summary))


def _in_language(options: CalibrateOptions, language: str | None) -> CalibrateOptions:
    return replace(options, live=replace(options.live, language=language))


def _spell_command(options: CalibrateOptions, asked: WizardOptions, stream: str) -> list[str]:
    amplifier = options.amplifier
    found = None if amplifier.board else amplifier.stream or stream
    given = asdict(options) | asdict(options.live) | asdict(amplifier)
    given |= {"subject": asked.subject, "stream": found}
    names = ["subject", "stream", "paradigm", "slot", "units", "decoder", "trigger", "onsets"]
    names += ["board", "address", "master_board", "contrast"]
    words = [
        "spell",
        "--choose-stream",
        *(f"--{name.replace('_', '-')}={given[name]}" for name in names if given[name]),
    ]
    words += ["--channels", *amplifier.channels] if amplifier.channels else []
    words += ["--leave-out", *options.leave_out] if options.leave_out else []
    own = remembered(options.live.folder, asked.subject)
    words += as_options({name: own[name] for name in ("keyboard", "confidence") if name in own})
    return words + ["--no-sources"] * options.no_sources + passed_on(options.live)


def _wizard_options(options: CalibrateOptions, subject: str) -> WizardOptions:
    person_key(subject)
    paradigm = load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
    if options.decoder:
        make_decoder(options.decoder, paradigm, sample_rate=1000)  # Refuses an unsuitable one now.
    seconds = paradigm.code_seconds or options.window or CALIBRATION_SECONDS
    protocol = Protocol(
        spread_targets(paradigm, options.targets), seconds, options.gap, options.idle
    )
    keyboard, texts = usual_keyboard(paradigm, measuring=True), options.live.texts
    keys = Speller(paradigm, keyboard, alphabet(texts.language), texts=texts).labels()
    labels = tuple(label or "·" for label in keys)
    sources = not options.no_sources, options.leave_out
    return WizardOptions(
        subject.strip(), paradigm, labels, protocol, options.blocks, options.decoder, *sources
    )


def _summary(asked: WizardOptions, wizard: Wizard | None) -> dict[str, Any]:
    summary: dict[str, Any] = {"session": None, "blocks": 0, "accuracy": None}
    if wizard and wizard.runner and wizard.session and wizard.session.exists():
        summary |= {"session": str(wizard.session), "subject": asked.subject}
        summary |= {"paradigm": asked.paradigm.name, "participant": wizard.participant or "live"}
        summary |= dict.fromkeys(("blocks", "new_blocks"), wizard.runner.blocks)
        summary["repeated_trials"] = wizard.runner.repeats
        if result := wizard.assessment:
            summary |= vars(result) | {"report": result.report and str(result.report)}
    return summary


def _in_words(summary: dict[str, Any]) -> str:
    if summary["session"] is None:
        return "Stopped before the first trial. Nothing was stored."
    lines = [
        f"Profile:      {summary['subject']}, {summary['paradigm']}",
        f"Blocks:       {summary['blocks']}, of which {summary['new_blocks']} from this run",
        f"Participant:  {summary['participant']}",
    ]
    if summary["accuracy"] is not None:
        lines += [
            f"Accuracy:     {summary['accuracy']:.0%} by {summary['decoder']}. {summary['method']}",
            f"Speed:        about {summary['itr']:.0f} bit/min",
            f"Advice:       {summary['advice']}",
            f"Report:       {summary['report']}",
        ]
    return "\n".join([*lines, f"Session:      {summary['session']}"])
