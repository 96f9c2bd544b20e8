"""All of a spelling run that can be checked and made before a window opens."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from app.flows.options import LiveOptions
from app.flows.tasks import CUED, DEMO, FREE, PATIENCE_TRIALS, SHOWN, Task
from app.session.decoding import DecodingOptions
from app.writing import keeping
from app.writing.habits import Habits
from app.writing.language import Language, alphabet
from app.writing.planning import plan, unwritable
from app.writing.prediction import NO_PREDICTION
from app.writing.speller import Speller
from paradigms import Paradigm, SpellerError
from paradigms.extras import not_installed
from paradigms.keyboards import HELP, usual_keyboard
from stimuli.lettering import missing_in_words


@dataclass(frozen=True)
class SpellOptions:
    """Those with a default are `spell`'s alone."""

    live: LiveOptions
    decoding: DecodingOptions
    paradigm: str | None
    slot: float | None
    keyboard: str | None
    predict: bool | None
    language_model: str | None
    phrases: Path | None
    speech_to: Path | None
    pause_after: float
    seconds: float | None
    drop_frames: float
    alarm: bool | None
    speak_words: bool
    copy: str | None = None
    phrase: str | None = None
    resume: bool = False
    choose_stream: bool = False
    check_first: bool = False

    @property
    def language(self) -> str:
        return self.live.texts.language

    def task(self) -> Task:
        if self.copy is not None and self.phrase is not None:
            raise SpellerError("--copy and --phrase each give a text to copy. Pass one of them.")
        limit_seconds = self.seconds or math.inf
        if self.copy is not None:
            return Task(CUED, self.copy, limit_seconds)
        if self.phrase is not None:
            return Task(SHOWN, self.phrase, limit_seconds)
        return Task(FREE, None, limit_seconds, self.pause_after or math.inf)

    def demo_task(self, text: str, idle_seconds: float) -> Task:
        """Its participant is to rest for `idle_seconds`, which is no reason to give up."""
        patience = PATIENCE_TRIALS + math.ceil(idle_seconds / self.decoding.longest)
        return Task(DEMO, text, self.seconds or math.inf, self.pause_after or math.inf, patience)


class SpellingPlan:
    """Unless it `keeps_keyboard`, a phrase that the usual one cannot write gets a larger one."""

    def __init__(
        self,
        options: SpellOptions,
        paradigm: Paradigm,
        task: Task,
        notify: Callable[[str], None],
        keeps_keyboard: bool = False,
    ) -> None:
        self.options = options
        self.paradigm = paradigm
        self.task = task
        self._notify = notify
        is_measuring = task.mode in (CUED, SHOWN)
        self.predicts = not is_measuring if options.predict is None else options.predict
        learn = options.decoding.learn
        self.learns = not is_measuring if learn is None else learn
        self.has_alarm = not is_measuring if options.alarm is None else options.alarm
        self._check()
        self._language = self._load_language() if self.predicts else None
        is_plain = is_measuring and not self.predicts
        self.keyboard = options.keyboard or usual_keyboard(paradigm, measuring=is_plain)
        self.speller = self._make_speller()
        if task.phrase and not (options.keyboard or keeps_keyboard):
            self._widen_keyboard(task.phrase)
        if task.phrase:
            plan(self.speller, task.phrase)
        self._counted_text = self.speller.draft.text
        missing = missing_in_words("".join(sorted(self.speller.characters())))
        if missing:
            notify(missing)

    @classmethod
    def for_checking(
        cls, options: SpellOptions, paradigm: Paradigm, is_cued: bool, notify: Callable[[str], None]
    ) -> "SpellingPlan":
        """That of copying with these options, before any phrase is given."""
        return cls(options, paradigm, Task(CUED if is_cued else SHOWN), notify)

    def described(self) -> dict[str, Any]:
        """For the first marker."""
        gap_seconds = self.options.decoding.gap_seconds(self.task.is_cued)
        return {
            "mode": self.task.mode,
            "phrase": self.task.phrase,
            "language": self.options.language,
            "writing": {
                "keyboard": Path(self.keyboard).name,
                "predict": self.predicts,
                "learn": self.learns,
                "gap": gap_seconds,
                "alarm": self.has_alarm,
            },
        }

    def keep_words(self) -> None:
        """The words of a free text are the person's own, and are predicted from now on."""
        subject = self.options.decoding.subject
        if not subject or not self.predicts or self.task.mode != FREE:
            return
        draft = self.speller.draft
        text = "\n".join([*draft.earlier, draft.text])
        new = Habits.of(text) - Habits.of(self._counted_text)
        self._counted_text = text
        if not new.sequences:
            return
        try:
            keeping.add_habits(self.options.live.folder, subject, new)
        except SpellerError as error:
            self._notify(f"This run's words were not learned. {error}")

    def _check(self) -> None:
        options = self.options
        if self.task.phrase == "":
            raise SpellerError("The text is empty. Give some letters to write.")
        if options.live.send_keys and options.live.size is None and not options.live.screen:
            raise SpellerError(
                "With --send-keys the other program must stay in sight. "
                "Pass --screen 1 for a second screen, or --size 960x540 for a window."
            )
        options.decoding.check(self.paradigm)
        if options.language_model is None:
            return
        # Cues are planned ahead, so their completions may not depend on timing.
        if options.language != "en" or not self.predicts or self.task.is_cued:
            raise SpellerError(
                "--language-model is for free spelling in English. "
                "Leave it out with --copy, --no-predict or another --language."
            )
        if not (find_spec("torch") and find_spec("transformers")):
            raise SpellerError(not_installed("--language-model", "Transformers", "language-model"))

    def _load_language(self) -> Language | None:
        options = self.options
        try:
            habits = keeping.own_habits(options.live.folder, options.decoding.subject)
            return Language(options.language, habits)
        except Exception as error:
            self._notify(NO_PREDICTION.format(error))
            return None

    def _make_speller(self) -> Speller:
        options = self.options
        data = options.live.folder
        is_free = self.task.mode == FREE
        text = ""
        if options.resume and is_free:
            text = keeping.last_text(data, options.decoding.subject)
        return Speller(
            self.paradigm,
            self.keyboard,
            alphabet(options.language),
            self._language,
            phrases=keeping.read_phrases(data, options.phrases, options.language),
            text=text,
            with_enter=options.live.send_keys,
            texts=options.live.texts,
            shelf=keeping.own_messages(data, options.decoding.subject) if is_free else None,
            speaks_words=options.speak_words,
            without=self._keys_left_off(),
        )

    def _keys_left_off(self) -> list[str]:
        decoding = self.options.decoding
        has_templates = self.paradigm.coding == "single" and not decoding.continuous
        left_off = []
        if not self.has_alarm:
            left_off.append(HELP)
        if not (self.task.mode == FREE and decoding.subject and has_templates):
            left_off.append("recalibrate")
        if self.task.mode in (CUED, SHOWN):
            left_off.append("quit")
        return left_off

    def _widen_keyboard(self, phrase: str) -> None:
        lacking = unwritable(self.speller, phrase)
        wider = usual_keyboard(self.paradigm)
        if not lacking or wider == self.keyboard:
            return
        narrower = self.keyboard
        self.keyboard = wider
        self.speller = self._make_speller()
        if not unwritable(self.speller, phrase):
            self._notify(
                f'The keyboard "{narrower}" lacks {", ".join(map(repr, lacking))}, so "{wider}" is '
                "used. --keyboard chooses one."
            )
