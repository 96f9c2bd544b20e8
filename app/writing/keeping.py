"""What is kept of a person's writing: the text so far, their own words, and their phrases."""

import re
from collections import Counter
from pathlib import Path

from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder, person_key
from calibration.store.people import Person
from paradigms import SpellerError
from paradigms.keyboards import PHRASES
from paradigms.text_files import read_text

DRAFT = "text.json"
WORDS = "words.json"
MOST_WORDS = 3000
CONTROL_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f]")


def save_text(session: Path, subject: str | None, text: str) -> None:
    write_json(session / DRAFT, {"subject": subject, "text": text})


def last_text(data: DataFolder, subject: str | None) -> str:
    """What this person last wrote, however that run ended."""
    for session in reversed(data.sessions()):
        saved = read_json(session / DRAFT)
        writer = saved.get("subject")
        if saved.get("text") and (writer and person_key(writer)) == (
            subject and person_key(subject)
        ):
            return str(saved["text"])
    return ""


def own_words(data: DataFolder, subject: str | None) -> Counter[str]:
    if subject is None:
        return Counter()
    path = data.person(subject) / WORDS
    words = read_json(path).get("words", {})
    if not isinstance(words, dict) or not all(isinstance(n, int) for n in words.values()):
        raise SpellerError(f"{path} is damaged. Delete it; only the learned words are lost.")
    return Counter(words)


def add_own_words(data: DataFolder, subject: str, words: Counter[str]) -> None:
    kept = (own_words(data, subject) + words).most_common(MOST_WORDS)
    Person.named(data, subject).register()
    write_json(data.person(subject) / WORDS, {"words": dict(kept)})


def read_phrases(data: DataFolder, given: Path | None) -> list[str]:
    """One a line: from the file given, else the data folder's phrases.txt, else the built-in."""
    labs = data.root / "phrases.txt"
    path = given or (labs if labs.exists() else Path(__file__).with_name("phrases.txt"))
    lines = CONTROL_CODES.sub("", read_text(path)).splitlines()
    phrases = [" ".join(line.split()) for line in lines if line.strip()]
    if len(phrases) > len(PHRASES):
        raise SpellerError(f"{path} has {len(phrases)} phrases. Keep at most {len(PHRASES)}.")
    return phrases
