"""Where in a BIDS data set a session goes: its subject, visit, task and run."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.bids_index import Entry, Place
from calibration.store.folder import person_key, safe_name
from paradigms import SpellerError

# So many characters of a hash keep two names apart whose letters and digits are the same.
MARK_LENGTH = 8
# Longer labels would bring a path near the 260 characters of Windows.
LONGEST_TASK = 40


@dataclass(frozen=True)
class Labels:
    """Those that the user gave. With `by_day`, each day of a person is a visit."""

    subject: str | None = None
    visit: str | None = None
    by_day: bool = False


@dataclass(frozen=True)
class Origin:
    """Whose a session is and when it was, also if it is anonymised. It is never stored."""

    person: str | None
    date: str | None


def task_identity(session: RecordedSession) -> list[str | None]:
    """What makes a task itself: a study's condition, or else the mode and the paradigm."""
    study = session.study
    if study and study.condition is not None:
        return ["condition", study.key, study.condition]
    return ["paradigm", session.mode, session.paradigm.name]


class Placer:
    """Remembers where it put each person and day, which an anonymised data set does not say.

    `entries` is the data set's own list, which grows as sessions are added.
    """

    def __init__(self, root: Path, given: Labels, entries: list[Entry]) -> None:
        self._root = root
        self._given = given
        self._entries = entries
        self._subject_of_person: dict[str, str] = {}
        self._visit_of_day: dict[tuple[str, str], str] = {}

    def place(self, session: RecordedSession, origin: Origin, before: Place | None) -> Place:
        """A session that was exported `before` keeps as much of its place as it may."""
        subject = self._subject(session, origin, before)
        if before and before.subject != subject:
            before = None
        visit = self._visit(session, origin, subject, before)
        task = self._task(session)
        if before and before.run and (before.visit, before.task) == (visit, task):
            return before
        folder = self._root / f"sub-{subject}"
        if visit:
            folder = folder / f"ses-{visit}"
        names = " ".join(path.name for path in folder.glob("eeg/*"))
        run = _first_free(re.findall(rf"_task-{task}_run-(\d+)_", names, re.IGNORECASE))
        return Place(subject, visit, task, run)

    def remember(self, session: RecordedSession, origin: Origin, place: Place) -> None:
        if origin.person:
            self._subject_of_person[origin.person] = place.subject
        if origin.date and place.visit and not session.study:
            self._visit_of_day[place.subject, origin.date] = place.visit

    def _subject(self, session: RecordedSession, origin: Origin, before: Place | None) -> str:
        if session.subject:
            return self._subject_by_name(session, session.subject)
        # A label that is no number may be a name.
        if before and (before.subject.isdecimal() or not session.settings.get("anonymised")):
            return before.subject
        known = self._subject_of_person.get(origin.person or "", "")
        return known if known.isdecimal() else _first_free(_labels_in(self._root, "sub"))

    def _subject_by_name(self, session: RecordedSession, name: str) -> str:
        """BIDS takes only letters and digits. A name with more gets a mark that keeps it apart."""
        given = self._given.subject
        text = given.strip().removeprefix("sub-") if given else safe_name(name)
        label = _label(text)
        # Two hyphens show that `safe_name` has added its own mark.
        is_marked = not given and "--" in text
        is_changed = not label or (label != text and not is_marked)
        if is_changed or (not given and self._is_of_nobody(label)):
            label += _mark(person_key(name))
        # To Windows, and to BIDS, labels that differ only in case are the same.
        label = _as_spelled_in(_labels_in(self._root, "sub"), label)
        if given and label != text:
            session.remark(
                f"The subject is sub-{label}: BIDS takes only letters and digits, in one spelling."
            )
        return label

    def _is_of_nobody(self, label: str) -> bool:
        """Whether a session with no name got this number, which may also be someone's name."""
        return any(
            entry.place.subject == label and entry.details.get("SubjectIsNamed") is False
            for entry in self._entries
        )

    def _visit(
        self, session: RecordedSession, origin: Origin, subject: str, before: Place | None
    ) -> str | None:
        folder = self._root / f"sub-{subject}"
        given = _label(self._given.visit or "")
        if (folder / "eeg").exists():
            if given:
                raise SpellerError(
                    f"{folder} has no sessions, only runs. Leave --session-label out."
                )
            if session.study or self._given.by_day:
                session.remark(
                    f"sub-{subject} has runs with no ses- folder, so its days get none either. "
                    "Export into a new folder to have them."
                )
            return None
        if given:
            return given
        if before and before.visit:
            return before.visit
        if session.study:
            return f"day{session.study.day}"
        if not self._given.by_day and not any(self._root.glob("sub-*/ses-*")):
            return None
        return self._visit_on(origin.date, subject) or _first_free(_labels_in(folder, "ses"))

    def _visit_on(self, date: str | None, subject: str) -> str | None:
        """The one that holds the subject's other sessions of that day, outside any study."""
        if date is None:
            return None
        for entry in self._entries:
            is_same_day = entry.place.subject == subject and entry.details.get("Date") == date
            if is_same_day and not entry.details.get("Study"):
                return entry.place.visit
        return self._visit_of_day.get((subject, date))

    def _task(self, session: RecordedSession) -> str:
        """The first task to want a label has it plain. Any other gets a mark."""
        identity = task_identity(session)
        study = session.study
        if study and study.condition is not None:
            unaccented = unicodedata.normalize("NFKD", study.condition)
            label = _label(unaccented)[:LONGEST_TASK] or "condition"
        else:
            label = _label(session.mode + session.paradigm.name)
        for entry in self._entries:
            if entry.details.get("Task") == identity:
                return entry.place.task
        is_taken = any(
            entry.place.task.lower() == label.lower() and "Task" in entry.details
            for entry in self._entries
        )
        return label + _mark(json.dumps(identity)) if is_taken else label


def _labels_in(folder: Path, entity: str) -> list[str]:
    return sorted(path.name.removeprefix(f"{entity}-") for path in folder.glob(f"{entity}-*"))


def _as_spelled_in(known: Iterable[str], label: str) -> str:
    return next((each for each in known if each.lower() == label.lower()), label)


def _first_free(taken: Iterable[str]) -> str:
    used = set(taken)
    labels = (f"{number:02}" for number in count(1))
    return next(label for label in labels if label not in used)


def _label(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)


def _mark(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:MARK_LENGTH]
