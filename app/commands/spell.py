"""`spell`, and all of `demo` but its participant."""

import contextlib
import math
from argparse import Namespace
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from app.desktop.mirror import Mirror, discard_typed_input, open_desktop
from app.engine import messages
from app.flows import opening
from app.flows.spelling import PATIENCE_TRIALS, SpellingRun, Task
from app.flows.stage import Stage
from app.flows.tally import NO_RESPONSE
from app.live import AmplifierOptions, LiveOptions, live_run, stream_options
from app.options.freezing import frozen
from app.report.adapted import adapted_in_words
from app.screens.views import Page
from app.terminal import Result, warn
from app.writing import keeping
from app.writing.forecasting import Forecaster
from app.writing.habits import Habits
from app.writing.language import Language, alphabet
from app.writing.planning import plan, unwritable
from app.writing.prediction import NO_PREDICTION
from app.writing.speller import Speller
from calibration.store.folder import person_key
from calibration.store.rig import Rig, read_rig
from calibration.training.setup import Setup
from decoders.abilities import LearnsOnline
from decoders.registry import decoder_class
from decoders.stopping.rule import DEFAULT_CONFIDENCE, GAP_SECONDS, Rule
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.errors import counted
from paradigms.extras import not_installed
from paradigms.keyboards import usual_keyboard

TRAINING_SECONDS = 1800.0
REFRACTORY_SECONDS = 0.5


@dataclass(frozen=True)
class SpellOptions:
    """Those with a default are `spell`'s alone."""

    live: LiveOptions
    paradigm: str | None
    slot: float | None
    decoder: str | None
    window: float | None
    confidence: float | None
    longest: float
    gap: float | None
    continuous: bool
    learn: bool | None
    keyboard: str | None
    predict: bool | None
    language_model: str | None
    phrases: Path | None
    speech_to: Path | None
    pause_after: float
    seconds: float | None
    drop_frames: float
    subject: str | None = None
    copy: str | None = None
    resume: bool = False
    choose_stream: bool = False
    no_sources: bool = False
    leave_out: tuple[str, ...] = ()

    @property
    def language(self) -> str:
        return self.live.texts.language


def run(parsed: Namespace) -> Result:
    options, amplifier = frozen(SpellOptions, parsed), frozen(AmplifierOptions, parsed)
    paradigm = load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
    if options.subject is not None:
        person_key(options.subject)
    stream = stream_options(amplifier, options.choose_stream)
    return Spell(options, paradigm).run(stream, read_rig(options.live.folder, options.live.screen))


class Spell:
    """The constructor checks all that can be checked before a window opens."""

    def __init__(
        self,
        options: SpellOptions,
        paradigm: Paradigm,
        goal: str | None = None,
        idle_seconds: float = 0.0,
    ) -> None:
        self._options, self._paradigm = options, paradigm
        self._data = options.live.folder
        cued_gap = REFRACTORY_SECONDS if options.continuous else GAP_SECONDS
        gap = options.gap or (None if options.copy is None else cued_gap)
        self._task = Task(
            options.copy,
            goal,
            gap,
            options.continuous,
            options.seconds or math.inf,
            options.pause_after or math.inf,
            PATIENCE_TRIALS + math.ceil(idle_seconds / options.longest),
        )
        if options.live.send_keys and options.live.size is None and not options.live.screen:
            raise SpellerError(
                "With --send-keys the other program must stay in sight. "
                "Pass --screen 1 for a second screen, or --size 960x540 for a window."
            )
        self._rule = self._checked_rule()
        self._predicts = options.copy is None if options.predict is None else options.predict
        if options.language_model is not None:
            self._check_language_model()
        self._speller = self._make_speller()
        self._earlier_text = self._speller.draft.text

    def run(self, stream: opening.StreamOptions, rig: Rig, run_id: str | None = None) -> Result:
        options, paradigm, task = self._options, self._paradigm, self._task
        mode = "demo" if task.goal else "copy" if task.copy else "spell"
        spelling, connection = None, None
        desktop = open_desktop() if options.live.send_keys else None
        focus = desktop and desktop.focus()
        with (
            contextlib.ExitStack() as stack,
            live_run(options.live, stream, run_id) as (stage, engine),
        ):
            stack.callback(self._keep_words)
            if options.language_model is not None and (language := self._speller.language):
                forecaster = Forecaster(
                    options.language_model, language.words, language.frequencies
                )
                stack.callback(forecaster.close)
                self._speller.consult(forecaster)
            if desktop:
                stack.callback(discard_typed_input)
                stack.callback(desktop.close)
                desktop.give_focus(focus)
                _require_global_escape(stage)
            assert stage.triggers is not None
            stage.triggers.offer_pixels(len(paradigm.targets))
            stage.drop_share = options.drop_frames
            opening.measure_screen(stage, paradigm, rig)
            opening.start_connecting(stage, engine, stream, mode)
            connection = opening.connected(stage, engine)
            stage.simulating = bool(connection.participant)
            rig = opening.rig_in_use(stage, rig, connection)
            engine.send(self._request(stage.refresh_hz, rig))
            opening.warn_of_flicker(stage)
            page = Page(stage.texts("opening.preparing"), hints=("stop",))
            ready = stage.wait(lambda: page, lambda: engine.take(messages.Ready), TRAINING_SECONDS)
            mirror = Mirror(desktop, self._speller.draft.text) if desktop else None
            spelling = SpellingRun(
                stage, engine, self._speller, task, ready, connection.participant, mirror
            )
            described: dict[str, Any] = {"mode": mode, "subject": options.subject}
            described |= {"decoder": ready.decoder, "rule": asdict(self._rule)}
            described["language"] = options.language
            spelling.run(opening.run_fields(stage, paradigm, rig, connection, **described))
        summary = _nothing_typed() | {"paradigm": paradigm.name, "text": self._speller.draft.text}
        if spelling and connection and connection.session.exists():
            summary |= spelling.tally.summary(len(paradigm.targets))
            summary |= {"decoder": spelling.ready.decoder, "basis": spelling.ready.basis}
            summary |= {"frames": stage.frames, "late_frames": stage.late_frames}
            summary |= {"session": str(connection.session), "notices": engine.notices}
            summary["participant"] = connection.participant or "live"
        return Result(summary, _in_words(summary, task.goal))

    def _checked_rule(self) -> Rule:
        options, paradigm = self._options, self._paradigm
        kind = decoder_class(options.decoder) if options.decoder else None
        if options.continuous:
            distinct = len(set(paradigm.frequencies[:, 0])) == len(paradigm.targets)
            if paradigm.coding != "single" or not distinct:
                raise SpellerError(
                    "--continuous needs a frequency of its own for each target. Use jfpm4."
                )
            if (kind and (kind.needs_onset or issubclass(kind, LearnsOnline))) or options.window:
                raise SpellerError(
                    "Continuous flicker has no onset to count from. Leave --window out, and use "
                    "--decoder fbcca or fb-tcnn."
                )
        confidence, cued = options.confidence or DEFAULT_CONFIDENCE, options.copy is not None
        return Rule(options.window, confidence, options.longest, options.continuous, cued)

    def _check_language_model(self) -> None:
        options = self._options
        # The cues of --copy are planned ahead, so its completions may not depend on timing.
        if options.language != "en" or not self._predicts or options.copy is not None:
            raise SpellerError(
                "--language-model is for free spelling in English. "
                "Leave it out with --copy, --no-predict or another --language."
            )
        if not (find_spec("torch") and find_spec("transformers")):
            raise SpellerError(not_installed("--language-model", "Transformers", "language-model"))

    def _make_speller(self) -> Speller:
        options, paradigm, task = self._options, self._paradigm, self._task
        text = task.goal if task.copy is None else task.copy
        if text == "":
            raise SpellerError("The text is empty. Give some letters to write.")
        letters, predicts = alphabet(options.language), self._predicts
        language = self._language() if predicts else None
        resumed = (
            keeping.last_text(self._data, options.subject) if options.resume and not text else ""
        )
        rest = (
            letters,
            language,
            keeping.read_phrases(self._data, options.phrases, options.language),
            resumed,
            options.live.send_keys,
            options.live.texts,
        )
        measuring = task.copy is not None and not predicts
        speller = Speller(paradigm, options.keyboard or usual_keyboard(paradigm, measuring), *rest)
        if text and not options.keyboard and unwritable(speller, text):
            speller = Speller(paradigm, usual_keyboard(paradigm), *rest)
        if text:
            plan(speller, text)
        return speller

    def _language(self) -> Language | None:
        options = self._options
        try:
            return Language(options.language, keeping.own_habits(self._data, options.subject))
        except Exception as error:
            warn(NO_PREDICTION.format(error))
            return None

    def _request(self, refresh_hz: float, rig: Rig) -> messages.StartSpelling:
        options = self._options
        setup = Setup(
            self._paradigm,
            refresh_hz,
            rig.lag_seconds,
            options.subject,
            options.decoder,
            self._rule,
            not options.no_sources,
            options.leave_out,
        )
        learn = options.copy is None if options.learn is None else options.learn
        return messages.StartSpelling(setup, learn, options.language, options.speech_to)

    def _keep_words(self) -> None:
        subject = self._options.subject
        new = Habits.of(self._speller.draft.text) - Habits.of(self._earlier_text)
        if subject and new.sequences and self._predicts and self._task.copy is None:
            try:
                keeping.add_habits(self._data, subject, new)
            except SpellerError as error:
                warn(f"This run's words were not learned. {error}")


def _require_global_escape(stage: Stage) -> None:
    escape = stage.display.window.escape
    escape.wait_until_started()
    if escape.obstacle:
        raise SpellerError(
            "With --send-keys, Esc in another program must stop the flicker, and "
            f"{escape.obstacle}. Fix that (docs/rig.md), or leave --send-keys out."
        )


def _nothing_typed() -> dict[str, Any]:
    unknown = dict.fromkeys(("accuracy", "itr", "decoder", "session", "adapted")) | {
        "no_response": False
    }
    return unknown | dict.fromkeys(("selections", "trials", "seconds", "frames", "late_frames"), 0)


def _in_words(summary: dict[str, Any], goal: str | None) -> str:
    if summary["session"] is None:
        return "Stopped before the first trial. Nothing was stored."
    lines = [f"Typed:        {summary['text']}"]
    if goal not in (None, summary["text"]):
        lines.append(f"Not finished: {goal}")
    trials = counted(summary["trials"], "trial")
    pace = f"{summary['selections']} in {trials}, {summary['seconds']:.1f} s"
    if summary["accuracy"] is not None:
        pace += f"; {summary['accuracy']:.0%} correct, {summary['itr']:.0f} bit/min"
    return "\n".join(
        [
            *lines,
            f"Selections:   {pace}",
            *([f"Response:     {NO_RESPONSE}"] if summary["no_response"] else []),
            f"Participant:  {summary['participant']}",
            f"Decoder:      {summary['decoder']} ({summary['basis']})",
            *(f"{name + ':':14}{text}" for name, text in adapted_in_words(summary["adapted"])),
            f"Frames:       {summary['frames']} of flicker, {summary['late_frames']} late",
            f"Session:      {summary['session']}",
        ]
    )
