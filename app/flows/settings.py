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
LSL = "LSL stream"
OWN_BAR = "the speller's own bar"
RESUME = "go on with the last"
OTHER_PROGRAM = "the program that has the focus"
BOARDS = (
    *("cyton", "cyton_daisy", "ganglion", "ganglion_native", "unicorn"),
    *("muse_2", "muse_s", "crown", "brainbit", "synthetic"),
)
RIG = "screen", "amplifier", "address", "labels"
WRITING = "text", "language", "keyboard", "confidence", "output"
ASKED = {
    "spell": ("subject", "paradigm", *WRITING, "contrast", *RIG),
    "calibrate": ("subject", "paradigm", "blocks", "language", "contrast", *RIG),
    "check": RIG,
    "demo": ("paradigm", "language", "contrast"),
}
SIMPLE_OPTIONS = "subject", "paradigm", "blocks", "language", "confidence", "contrast", "screen"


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
    if "blocks" in fields:
        fields["subject"].required = stage.texts("option.name_needed")

    def fill(choices: Mapping[str, str]) -> None:
        for name in fields.keys() & choices.keys():
            field = fields[name]
            field.value = choices[name]
            if not field.takes_text and field.value not in field.options:
                field.options = [*field.options, field.value]

    def recall(changed: Field) -> None:
        if changed is fields.get("subject") and changed.value.strip():
            fill(remembered(data, changed.value))
        if changed is fields.get("amplifier"):
            fields["address"].value = ""

    fill(remembered(data))
    recall(every["subject"])
    fill({"language": language} if language else {})
    fill_in(stage, page, [*fields.values()], recall)
    choices = {name: field.value.strip() for name, field in fields.items()}
    # The electrodes' names are remembered with the amplifier that they belong to.
    kept = {name: value for name, value in choices.items() if name != "labels"}
    remember(data, kept)
    subject = choices.get("subject")
    if subject:
        remember(data, {name: v for name, v in kept.items() if name != "subject"}, subject)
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
    if choices.get("text", "new") != "new":
        words.append("--resume")
    if choices.get("output", OWN_BAR) != OWN_BAR:
        words.append("--send-keys")
    return words


def _fields(stage: Stage, data: DataFolder) -> dict[str, Field]:
    window = stage.display.window
    say = stage.texts
    people = [person.name for person in everyone(data)]
    paradigms = {
        name: say("option.paradigm", name=name, count=len(load_paradigm(name).targets))
        for name in paradigm_names()
    }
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
            say("field.text"), "new", {"new": say("option.new"), RESUME: say("option.resume")}
        ),
        "language": among(say("field.language"), say.language, languages),
        "keyboard": among(say("field.keyboard"), USUAL, keyboards),
        "confidence": Field(
            say("field.confidence"), "0.95", ("0.8", "0.9", "0.95", "0.99", "0.999")
        ),
        "output": among(say("field.output"), OWN_BAR, outputs),
        "contrast": Field(say("field.contrast"), "1", ("1", "0.8", "0.6", "0.4", "0.2")),
        "screen": Field(say("field.screen"), str(window.options.screen), screens),
        "amplifier": Field(
            say("field.amplifier"), LSL, (LSL, *BOARDS), shown={LSL: say("option.lsl")}
        ),
        "address": Field(say("field.address")),
        "labels": Field(say("field.labels")),
    }


def _path(data: DataFolder, subject: str) -> Path:
    return data.person(subject) / "settings.json" if subject else data.root / "menu.json"
