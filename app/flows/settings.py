"""What the menu asks, what it remembers of that for each person, and the options that it means."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from app.flows.forms import Field, fill_in
from app.flows.stage import Stage
from app.screens.views import Page
from app.texts import Texts, texts_in
from app.writing.language import language_codes
from calibration.store.damage import if_readable, if_whole
from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder, is_name
from calibration.store.people import Person, everyone
from paradigms import SpellerError, load_paradigm
from paradigms.keyboards import keyboard_names
from paradigms.loading import paradigm_names

# These are stored as they stand here.
USUAL = "usual"
NEW = "new"
LSL = "LSL stream"
OWN_BAR = "the speller's own bar"
RESUME = "go on with the last"
OTHER_PROGRAM = "the program that has the focus"
BOARDS = (
    *("cyton", "cyton_daisy", "ganglion", "ganglion_native", "unicorn"),
    *("muse_2", "muse_s", "crown", "brainbit", "synthetic"),
)
RIG = "screen", "amplifier", "address", "labels"
WRITING = "keyboard", "confidence", "output", "alarm", "speak_words"
ASKED = {
    "spell": ("subject", "paradigm", "text", "language", *WRITING, "contrast", *RIG),
    "calibrate": ("subject", "paradigm", "blocks", "language", "contrast", *RIG),
    "study": ("subject", "study", "language", *RIG),
    "check": RIG,
    "demo": ("paradigm", "language", "contrast"),
}
# The others wait under "more settings", unless the form has none of these.
EVERYDAY = "subject", "study", "paradigm", "text", "blocks", "language"
SIMPLE_OPTIONS = "subject", "paradigm", "blocks", "language", "confidence", "contrast", "screen"
# The electrodes' names are remembered with their amplifier, and a text is gone on with anyway.
NOT_REMEMBERED = "labels", "text"
# One person's choice of these never passes to the next.
OWN_DEFAULTS = {"alarm": "yes", "speak_words": "no"}
# What sets a paradigm apart from another with as many keys, as the name of a text.
VARIANTS = {"jfpm40-high": "high", "dual40": "dual", "qwerty40": "qwerty"}


def remembered(data: DataFolder, subject: str = "") -> dict[str, str]:
    """A person's last choices, or with no name anybody's. Losing them is no reason to refuse."""
    if subject and not is_name(subject):
        return {}
    stored = if_readable(_path(data, subject), read_json, data.notify) or {}
    return {name: value for name, value in stored.items() if isinstance(value, str)}


def remember(data: DataFolder, choices: Mapping[str, str], subject: str = "") -> None:
    path = _path(data, subject)
    try:
        if subject:
            Person.named(data, subject).register()
        write_json(path, {**(if_whole(path, read_json, data.notify) or {}), **choices})
    except SpellerError as error:
        data.notify(f"These choices will not be remembered. {error}")


def form_page(say: Texts, command: str) -> Page:
    if command == "calibrate":
        return Page(say("wizard.who"), (say("wizard.blocks"),))
    text = say("menu.own_settings") if command == "spell" else f"{say(f'purpose.{command}')}."
    return Page(say(f"menu.{command}"), (text,))


def ask(
    stage: Stage, data: DataFolder, page: Page, names: Sequence[str], language: str | None = None
) -> dict[str, str]:
    """Choosing a known person brings back their settings. A `language` is offered first."""
    every = _fields(stage, data)
    fields = {name: every[name] for name in names}
    if "blocks" in fields or "study" in fields:
        fields["subject"].required = stage.texts("option.name_needed")

    def fill(choices: Mapping[str, str]) -> None:
        for name in fields.keys() & (choices.keys() - NOT_REMEMBERED):
            field = fields[name]
            field.value = choices[name]
            if not field.takes_text and field.value not in field.options:
                field.options = [*field.options, field.value]

    def recall(changed: Field) -> None:
        if changed is fields.get("subject"):
            subject = changed.value.strip()
            every["text"].value = RESUME if subject else NEW
            fill(OWN_DEFAULTS)
            if subject:
                fill(remembered(data, subject))
        if changed is fields.get("amplifier"):
            fields["address"].value = ""

    fill(remembered(data))
    recall(every["subject"])
    if language:
        fill({"language": language})
    everyday = [fields[name] for name in names if name in EVERYDAY]
    others = [fields[name] for name in names if name not in EVERYDAY]
    # A start that has failed is mostly mended among the others.
    if everyday and not page.fault:
        fill_in(stage, page, everyday, recall, more=others)
    else:
        fill_in(stage, page, everyday + others, recall)
    choices = {name: field.value.strip() for name, field in fields.items()}
    kept = {name: value for name, value in choices.items() if name not in NOT_REMEMBERED}
    remember(data, kept)
    subject = kept.pop("subject", "")
    if subject:
        remember(data, kept, subject)
    return choices


def as_options(choices: Mapping[str, str]) -> list[str]:
    words = [f"--{name}={choices[name]}" for name in SIMPLE_OPTIONS if choices.get(name)]
    if choices.get("keyboard", USUAL) != USUAL:
        words.append(f"--keyboard={choices['keyboard']}")
    amplifier = choices.get("amplifier", LSL)
    if amplifier != LSL:
        words.append(f"--board={amplifier}")
    if choices.get("address"):
        words.append(f"--{'stream' if amplifier == LSL else 'address'}={choices['address']}")
    if choices.get("labels"):
        words.append(f"--labels={','.join(choices['labels'].replace(',', ' ').split())}")
    if choices.get("text", NEW) != NEW:
        words.append("--resume")
    if choices.get("output", OWN_BAR) != OWN_BAR:
        words.append("--send-keys")
    if choices.get("alarm") == "no":
        words.append("--no-alarm")
    if choices.get("speak_words") == "yes":
        words.append("--speak-words")
    if choices.get("study"):
        # Windows copies a path with quotation marks around it.
        words.append(str(Path(choices["study"].strip('"')).expanduser().absolute()))
    return words


def _fields(stage: Stage, data: DataFolder) -> dict[str, Field]:
    window = stage.display.window
    say = stage.texts
    people = [person.name for person in everyone(data)]
    paradigms = {name: _keys_in_words(say, name) for name in _paradigms_by_size()}
    answers = {"yes": say("option.yes"), "no": say("option.no")}
    studies = [str(path) for path in _study_files(data)]
    languages = {code: texts_in(code)("general.language") for code in language_codes()}
    keyboards = {USUAL: say("option.usual")} | {name: name for name in keyboard_names()}
    outputs = {OWN_BAR: say("option.own_bar"), OTHER_PROGRAM: say("option.other_program")}
    screens = [*map(str, range(window.screens))]

    def among(label: str, value: str, shown: Mapping[str, str]) -> Field:
        return Field(label, value, list(shown), shown=shown)

    return {
        "subject": Field(say("field.subject"), "", people, typed=True),
        "paradigm": among(say("field.paradigm"), "jfpm40", paradigms),
        "blocks": Field(say("field.blocks"), "1", [*"123456"]),
        "text": among(
            say("field.text"), NEW, {NEW: say("option.new"), RESUME: say("option.resume")}
        ),
        "language": among(say("field.language"), say.language, languages),
        "keyboard": among(say("field.keyboard"), USUAL, keyboards),
        "confidence": Field(
            say("field.confidence"), "0.95", ("0.8", "0.9", "0.95", "0.99", "0.999")
        ),
        "output": among(say("field.output"), OWN_BAR, outputs),
        "alarm": among(say("field.alarm"), "yes", answers),
        "speak_words": among(say("field.speak_words"), "no", answers),
        "study": Field(
            say("field.study"),
            studies[0] if studies else "",
            studies,
            required=say("option.file_needed"),
            typed=True,
            other=say("option.file_needed"),
        ),
        "contrast": Field(say("field.contrast"), "1", ("1", "0.8", "0.6", "0.4", "0.2")),
        "screen": Field(say("field.screen"), str(window.options.screen), screens),
        "amplifier": Field(
            say("field.amplifier"), LSL, (LSL, *BOARDS), shown={LSL: say("option.lsl")}
        ),
        "address": Field(say("field.address")),
        "labels": Field(say("field.labels")),
    }


def _paradigms_by_size() -> list[str]:
    return sorted(paradigm_names(), key=lambda n: (len(load_paradigm(n).targets), n in VARIANTS, n))


def _keys_in_words(say: Texts, paradigm: str) -> str:
    words = say("option.keys", count=len(load_paradigm(paradigm).targets))
    if paradigm in VARIANTS:
        return f"{words}, {say(f'option.{VARIANTS[paradigm]}')}"
    return words


def _study_files(data: DataFolder) -> list[Path]:
    """Those that lie in the data folder, or in its folder for studies."""
    return sorted([*data.root.glob("*.toml"), *data.root.glob("studies/*.toml")])


def _path(data: DataFolder, subject: str) -> Path:
    return data.person(subject) / "settings.json" if subject else data.root / "menu.json"
