"""A BIDS data set that sessions are added to, one at a time."""

from pathlib import Path

from calibration.recordings.readers.own_exports import DESCRIPTION
from calibration.recordings.session import RecordedSession
from calibration.recordings.writers.bids_index import (
    Entry,
    Place,
    entries_of,
    read_entries,
    read_entry,
    run_mark_of,
)
from calibration.recordings.writers.bids_merging import merge
from calibration.recordings.writers.bids_places import Labels, Origin, Placer
from calibration.recordings.writers.bids_recording import write_recording
from calibration.store.folder import person_key
from calibration.store.staging import scratch_in, staged
from paradigms import SpellerError


class ThereAlready(SpellerError):
    """The session lies in the data set, as the BrainVision `header`."""

    def __init__(self, root: Path, header: Path) -> None:
        super().__init__(
            f"This session exists already in {root}, as {header.stem}. "
            "Pass --overwrite to replace it."
        )
        self.header = header


class BidsDataSet:
    """What lies at `root` is read once. The folder is made with the first session, if need be."""

    def __init__(self, root: Path, labels: Labels, overwrite: bool) -> None:
        self._root = root
        self._overwrite = overwrite
        self._entries = read_entries(root)
        self._placer = Placer(root, labels, self._entries)

    def add(self, session: RecordedSession, original: RecordedSession) -> Path:
        """Returns its BrainVision header. `original` is the session before it was anonymised."""
        origin = Origin(person_key(original.subject) if original.subject else None, original.date)
        run_mark = run_mark_of(original)
        earlier = entries_of(session, run_mark, self._entries)
        if earlier and not self._overwrite:
            self._placer.remember(session, origin, earlier[0].place)
            raise ThereAlready(self._root, earlier[0].sidecar.with_suffix(".vhdr"))
        for entry in earlier:
            self._entries.remove(entry)
        place = self._placer.place(session, origin, earlier[0].place if earlier else None)
        added = read_entry(self._root / self._write(session, place, run_mark, earlier))
        assert added is not None
        self._entries.append(added)
        self._placer.remember(session, origin, place)
        return added.sidecar.with_suffix(".vhdr")

    def _write(
        self, session: RecordedSession, place: Place, run_mark: str | None, earlier: list[Entry]
    ) -> Path:
        if not (self._root / DESCRIPTION).exists():
            with staged(self._root) as draft:
                return write_recording(session, draft, place, run_mark)
        with scratch_in(self._root) as scratch:
            sidecar = write_recording(session, scratch / "new", place, run_mark)
            merge(scratch / "new", self._root, [entry.sidecar for entry in earlier])
        return sidecar
