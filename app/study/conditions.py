"""A study's condition: options of `spell`, checked as `spell` would check them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from app.arguments import spell_arguments, spell_option_names
from app.flows.calibration_plan import AMPLE_RATE
from app.flows.options import LiveOptions
from app.flows.spelling_plan import SpellingPlan, SpellOptions
from app.options.freezing import frozen
from app.session.connecting import AmplifierOptions, StreamOptions
from app.study.source import StudySource
from app.writing.planning import plan, unwritable
from decoders import make_decoder
from paradigms import Paradigm, SpellerError, load_paradigm
from paradigms.errors import suggestion

# These are the same for a whole sitting.
ON_THE_COMMAND_LINE = (
    *("subject", "data", "json", "yes", "local", "trigger", "choose_stream"),
    *("screen", "size", "no_vsync", "refresh"),
)
NOT_IN_A_STUDY = "copy", "phrase", "resume", "send_keys", "check_first", "alarm"
CUES = "cues"


@dataclass(frozen=True)
class Sitting:
    """What the command line says."""

    subject: str
    live: LiveOptions
    amplifier: AmplifierOptions


@dataclass(frozen=True)
class Condition:
    """With `cues` each key of a phrase is cued. Without, the phrase is shown and copied freely.

    `files` are those that it names.
    """

    name: str
    options: SpellOptions
    paradigm: Paradigm
    stream: StreamOptions
    cues: bool
    files: tuple[Path, ...]

    def plan_for(self, phrase: str, notify: Callable[[str], None]) -> SpellingPlan:
        if self.cues:
            options = replace(self.options, copy=phrase)
        else:
            options = replace(self.options, phrase=phrase)
        return SpellingPlan(options, self.paradigm, options.task(), notify, keeps_keyboard=True)


def _condition_keys() -> list[str]:
    refused = *ON_THE_COMMAND_LINE, *NOT_IN_A_STUDY
    return [CUES, *(name for name in spell_option_names() if name not in refused)]


class ConditionReader:
    def __init__(self, source: StudySource, name: str, sitting: Sitting) -> None:
        self._source = source
        self._name = name
        self._sitting = sitting
        self._place = "conditions", name
        self._files: list[Path] = []

    def read(self, phrases: Sequence[str], notify: Callable[[str], None]) -> Condition:
        table = self._source.table["conditions"][self._name]
        if not isinstance(table, dict) or not self._name.strip():
            message = "a condition is a table with a name. Write one like [conditions.low]."
            raise self._source.fault(self._place, message)
        cues = table.get(CUES, True)
        if not isinstance(cues, bool):
            raise self._source.fault((*self._place, CUES), "cues is either true or false.")
        given = {key: self._checked(key, value) for key, value in table.items() if key != CUES}
        options, amplifier = self._options(given)
        with self._source.blaming(*self._place, self._first_given(given, "paradigm", "slot")):
            paradigm = load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
        if options.decoding.decoder:
            with self._source.blaming(*self._place, "decoder"):
                make_decoder(options.decoding.decoder, paradigm, AMPLE_RATE)
        try:
            stream = StreamOptions.of(amplifier)
            condition = Condition(self._name, options, paradigm, stream, cues, tuple(self._files))
            blank = SpellingPlan.for_checking(options, paradigm, cues, notify)
        except SpellerError as error:
            raise self._source.fault(self._place_named_in(error, given), str(error)) from error
        for phrase in phrases:
            with self._source.blaming("phrases", near=phrase):
                self._require_writable(blank, phrase)
        return condition

    def _checked(self, key: str, value: Any) -> Any:
        with self._source.blaming(*self._place, key):
            if key in ON_THE_COMMAND_LINE:
                flag = "--" + key.replace("_", "-")
                raise SpellerError(f"{key} cannot differ between conditions. Pass {flag} instead.")
            if key in NOT_IN_A_STUDY:
                raise SpellerError(f"{key} has no place in a study. Delete that line.")
            keys = _condition_keys()
            if key not in keys:
                raise SpellerError(f'a condition has no option "{key}". {suggestion(key, keys)}')
            if key == "phrases" and isinstance(value, list):
                raise SpellerError("the phrases to copy belong above the first [conditions] table.")
            spell_arguments({key: value})
        return self._beside_the_file(key, value)

    def _beside_the_file(self, key: str, value: Any) -> Any:
        """A file that a condition names is looked for beside the study file."""
        is_own = key in ("paradigm", "keyboard") and Path(str(value)).suffix
        if not is_own and key != "phrases":
            return value
        path = self._source.path.parent / Path(str(value)).expanduser()
        if not path.is_file():
            message = f"there is no file {path}. Give its path from the study file's folder."
            raise self._source.fault((*self._place, key), message)
        self._files.append(path)
        return str(path)

    def _options(self, given: dict[str, Any]) -> tuple[SpellOptions, AmplifierOptions]:
        """The condition's own values stand over those of the command line."""
        sitting = self._sitting
        own = frozen(SpellOptions, spell_arguments(given), subject=sitting.subject)
        own_amplifier = frozen(AmplifierOptions, spell_arguments(given))
        names = [field.name for field in fields(AmplifierOptions) if field.name in given]
        amplifier = replace(sitting.amplifier, **{n: getattr(own_amplifier, n) for n in names})
        language = own.live.language or sitting.live.language
        live = replace(sitting.live, contrast=own.live.contrast, language=language)
        return replace(own, live=live), amplifier

    def _require_writable(self, blank: SpellingPlan, phrase: str) -> None:
        lacking = unwritable(blank.speller, phrase)
        if lacking:
            raise SpellerError(
                f'the keyboard "{Path(blank.keyboard).name}" of the condition "{self._name}" '
                f'cannot write {", ".join(map(repr, lacking))} in "{phrase}". Change the phrase, '
                'or give the condition another, such as keyboard = "writer".'
            )
        plan(blank.speller, phrase)

    def _place_named_in(self, error: SpellerError, given: dict[str, Any]) -> tuple[str, ...]:
        """The first of the condition's keys that the message speaks of, or else its table."""
        for word in re.findall(r"[a-z][a-z_-]+", str(error)):
            if word.replace("-", "_") in given:
                return (*self._place, word.replace("-", "_"))
        return self._place

    @staticmethod
    def _first_given(given: dict[str, Any], *keys: str) -> str:
        return next((key for key in keys if key in given), keys[0])
