"""`calibrate`: the wizard."""

from argparse import Namespace
from dataclasses import asdict, dataclass, replace
from typing import Any

from app.flows.calibration_plan import CalibrationPlan, protocol_for
from app.flows.options import LiveOptions
from app.flows.settings import as_options, ask, form_page, remember, remembered
from app.flows.stage import Stage
from app.flows.wizard import Wizard, step
from app.live import live_run
from app.options.freezing import frozen
from app.relaunching import passed_on, run_fresh
from app.session.connecting import AmplifierOptions, Connecting, StreamOptions
from app.session.decoding import DecodingOptions
from app.terminal import Result, warn
from calibration.store.rig import read_rig
from paradigms import SpellerError, load_paradigm

# When `spell` follows the wizard, it takes these from the person's settings, and these from here.
OWN_SETTINGS = "keyboard", "confidence", "alarm", "speak_words"
INHERITED = (
    *("subject", "stream", "paradigm", "slot", "units", "decoder", "trigger", "onsets"),
    *("board", "address", "master_board", "contrast"),
)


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
    data = options.live.folder
    stream = StreamOptions.of(options.amplifier)
    rig = read_rig(data, options.live.screen)
    if options.subject is None and options.live.yes:
        raise SpellerError("With --yes the wizard cannot ask who is calibrating. Pass --subject.")
    if options.subject and not options.live.language:
        options = _in_language(options, remembered(data, options.subject).get("language"))
    # With no name yet, this only checks the other options before a window opens.
    wizard = Wizard(_plan(options, "?" if options.subject is None else options.subject), rig)
    with live_run(options.live) as live:
        stage = live.open_stage()
        if options.subject is None:
            options, subject = _ask_who(stage, options)
            wizard = Wizard(_plan(options, subject), rig)
        wizard.run(stage, Connecting(live.engine, stream, "calibrate"))
    summary = wizard.summary()
    if not wizard.wants_to_spell:
        return Result(summary, _in_words(summary))
    command = _spell_command(options, wizard.plan.subject, wizard.stream)
    spelled = run_fresh(command, shows_view=not options.live.json)
    warn(spelled.stderr + spelled.stdout)
    return Result(summary, _in_words(summary), spelled.returncode)


def _ask_who(stage: Stage, options: CalibrateOptions) -> tuple[CalibrateOptions, str]:
    """The options as they were answered, and the name."""
    data = options.live.folder
    given = {"paradigm": options.paradigm} if options.paradigm else {}
    remember(data, given | {"blocks": str(options.blocks)})
    questions = ["subject", "blocks"]
    if not options.paradigm:
        questions.append("paradigm")
    if not options.live.language:
        questions.append("language")
    page = replace(form_page(stage.texts, "calibrate"), step=step(stage.texts, "Who"))
    choices = ask(stage, data, page, questions) | given
    options = _in_language(options, choices.get("language", options.live.language))
    stage.display.texts = options.live.texts
    options = replace(options, paradigm=choices["paradigm"], blocks=int(choices["blocks"]))
    return options, choices["subject"]


def _in_language(options: CalibrateOptions, language: str | None) -> CalibrateOptions:
    return replace(options, live=replace(options.live, language=language))


def _plan(options: CalibrateOptions, subject: str) -> CalibrationPlan:
    paradigm = load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
    protocol = protocol_for(paradigm, options.targets, options.window, options.gap, options.idle)
    decoding = DecodingOptions(
        subject=subject.strip(),
        decoder=options.decoder,
        no_sources=options.no_sources,
        leave_out=options.leave_out,
    )
    return CalibrationPlan(paradigm, decoding, protocol, options.blocks, options.live.contrast)


def _spell_command(options: CalibrateOptions, subject: str, stream: str) -> list[str]:
    amplifier = options.amplifier
    given = asdict(options) | asdict(options.live) | asdict(amplifier)
    given["subject"] = subject
    given["stream"] = None if amplifier.board else amplifier.stream or stream
    words = ["spell", "--choose-stream"]
    words += [f"--{name.replace('_', '-')}={given[name]}" for name in INHERITED if given[name]]
    if amplifier.channels:
        words += ["--channels", *amplifier.channels]
    if options.leave_out:
        words += ["--leave-out", *options.leave_out]
    if options.no_sources:
        words.append("--no-sources")
    own = remembered(options.live.folder, subject)
    words += as_options({name: own[name] for name in OWN_SETTINGS if name in own})
    return words + passed_on(options.live)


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
