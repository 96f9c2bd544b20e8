"""What is kept of a person's writing: the text so far, their words, phrases and messages."""

import contextlib
import re
from collections import Counter
from pathlib import Path
from typing import Any

from app.texts import ENGLISH, texts_in
from app.writing.habits import Habits
from app.writing.shelf import Shelf
from calibration.recordings.records import our_events, settings_of
from calibration.recordings.xdf.reader import read_xdf
from calibration.store.damage import Damaged, if_readable, if_whole
from calibration.store.files import read_json, write_json
from calibration.store.folder import RECORDING, DataFolder, is_name, person_key
from calibration.store.people import Person
from paradigms import SpellerError
from paradigms.keyboards import PHRASES
from paradigms.text_files import read_text

DRAFT = "text.json"
WORDS = "words.json"
MESSAGES = "messages.json"
MOST_WORDS = 3000
MOST_SEQUENCES = 12_000
# The endings of the sessions in which nobody writes a text of their own.
DICTATED_SESSIONS = ("_calibrate", "_copy", "_demo", "_phrase", "_script")
# A terminal's colours, and the characters that cannot be shown.
CONTROL_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f]")


def save_text(session: Path, subject: str | None, text: str) -> None:
    write_json(session / DRAFT, {"subject": subject, "text": text})


def read_draft(path: Path) -> tuple[str | None, str]:
    """The `person_key` of its writer, if they were named, and the text."""
    saved = read_json(path)
    writer = saved.get("subject")
    text = saved.get("text")
    if not isinstance(text, str) or not (writer is None or is_name(writer)):
        raise Damaged(f"{path} is damaged: it has no text, or no writer.")
    return _key_of(writer), text


def last_text(data: DataFolder, subject: str | None) -> str:
    """What this person last wrote, however that run ended."""
    for session in reversed(data.sessions()):
        text = _final_text(data, session, _key_of(subject))
        if text is not None:
            return text
    return ""


def _final_text(data: DataFolder, session: Path, wanted_writer: str | None) -> str | None:
    """From the saved draft or from the recording, whichever is later.

    None if it is another's, or if the run left nothing to go on with. After a new message was
    begun, there is: an empty one.
    """
    draft = if_readable(session / DRAFT, read_draft, data.notify)
    if draft and draft[0] != wanted_writer:
        return None
    writer, selections = _recorded_selections(session)
    texts = [selection["text"] for selection in selections]
    # A folder that turns read-only stops the draft, and a power cut may cost the last markers.
    if draft and draft[1] not in texts:
        return draft[1] or None
    if writer != wanted_writer or not texts:
        return None
    began_anew = any(selection.get("key") == "new_message" for selection in selections)
    return texts[-1] if texts[-1] or began_anew else None


def _recorded_selections(session: Path) -> tuple[str | None, list[dict[str, Any]]]:
    """The writer, and the fields of each marker with a text. A dictated text is nobody's own."""
    markers = []
    if not session.name.endswith(DICTATED_SESSIONS):
        with contextlib.suppress(SpellerError):
            markers = our_events(read_xdf(session / RECORDING, with_eeg=False))
    settings = settings_of(markers) or {}
    writer = settings.get("subject", "")
    if settings.get("mode") != "spell" or not (writer is None or is_name(writer)):
        return None, []
    with_text = [event.fields for event in markers if isinstance(event.fields.get("text"), str)]
    return _key_of(writer), with_text


def _key_of(subject: str | None) -> str | None:
    return person_key(subject) if subject else None


def own_habits(data: DataFolder, subject: str | None) -> Habits:
    """What this person has written in earlier runs."""
    if subject is None:
        return Habits()
    return if_readable(data.person(subject) / WORDS, _read_habits, data.notify) or Habits()


def add_habits(data: DataFolder, subject: str, new: Habits) -> None:
    """Count one run's words in with the stored ones, and keep the commonest."""
    path = data.person(subject) / WORDS
    habits = (if_whole(path, _read_habits, data.notify) or Habits()) + new
    words = _commonest(habits.words, MOST_WORDS)
    sequences = _commonest(habits.sequences, MOST_SEQUENCES)
    kept = {*words, *" ".join(sequences).split()}
    capitals = {w: form for w, form in habits.capitals.items() if form != w and w in kept}
    Person.named(data, subject).register()
    write_json(path, {"words": words, "sequences": sequences, "capitals": capitals})


def _read_habits(path: Path) -> Habits:
    stored = read_json(path)
    words = stored.get("words", {})
    sequences = stored.get("sequences", {})
    capitals = stored.get("capitals", {})
    for part, kind in ((words, int), (sequences, int), (capitals, str)):
        if not isinstance(part, dict) or not all(isinstance(v, kind) for v in part.values()):
            raise Damaged(f"{path} is damaged: it is no table of words.")
    # The plus drops any count that is not positive.
    return Habits(+Counter(words), +Counter(sequences), capitals)


def _commonest(counts: Counter[str], most: int) -> dict[str, int]:
    """Of those that are as common, the latest stay."""
    kept = set(sorted(counts, key=counts.__getitem__)[-most:])
    return {text: count for text, count in counts.items() if text in kept}


def own_messages(data: DataFolder, subject: str | None) -> Shelf:
    """This person's old and saved messages. Someone with no name has none."""
    if subject is None:
        return Shelf()
    return if_readable(data.person(subject) / MESSAGES, _read_shelf, data.notify) or Shelf()


def keep_messages(data: DataFolder, subject: str | None, shelf: Shelf) -> None:
    """Those that are stored stay, also if they could not be read when the run began."""
    if subject is None:
        return
    path = data.person(subject) / MESSAGES
    shelf = shelf.over(if_whole(path, _read_shelf, data.notify) or Shelf())
    Person.named(data, subject).register()
    write_json(path, {"old": shelf.old, "saved": shelf.saved})


def _read_shelf(path: Path) -> Shelf:
    stored = read_json(path)
    old = stored.get("old", [])
    saved = stored.get("saved", [])
    for messages in (old, saved):
        if not isinstance(messages, list) or not all(isinstance(m, str) for m in messages):
            raise Damaged(f"{path} is damaged: it has no lists of messages.")
    return Shelf(tuple(old), tuple(saved))


def read_phrases(data: DataFolder, given: Path | None, language: str = ENGLISH) -> list[str]:
    """One a line: from the file given, else the data folder's phrases.txt, else the built-in."""
    path = given or data.root / "phrases.txt"
    if not given and not path.exists():
        return texts_in(language)("writing.phrases").splitlines()
    lines = CONTROL_CODES.sub("", read_text(path)).splitlines()
    phrases = [" ".join(line.split()) for line in lines if line.strip()]
    if len(phrases) > len(PHRASES):
        raise SpellerError(f"{path} has {len(phrases)} phrases. Keep at most {len(PHRASES)}.")
    return phrases
