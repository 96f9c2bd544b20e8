"""Which trials wrote the text, so that the decoder does not learn from those that are deleted."""

from collections.abc import Iterable

from app.writing.draft import Draft


class Deletions:
    def __init__(self) -> None:
        # For each trial whose key still stands, where in the text that key's characters end.
        self._ends: dict[int, int] = {}
        self._deleted: list[int] = []

    def follow(self, before: Draft, after: Draft, trials: Iterable[int]) -> None:
        """These trials together selected the key that changed the draft so."""
        cursor = len(after.head)
        growth = len(after.text) - len(before.text)
        if after.earlier != before.earlier:
            # A message that is put aside was not deleted.
            self._ends = {}
        elif growth > 0:
            self._move_ends(cursor - growth, growth)
            self._ends |= dict.fromkeys(trials, cursor)
        elif growth < 0:
            self.add([t for t, end in self._ends.items() if cursor < end <= cursor - growth])
            self._move_ends(cursor, growth)

    def add(self, trials: Iterable[int]) -> None:
        for trial in trials:
            self._ends.pop(trial, None)
            self._deleted.append(trial)

    def take(self) -> list[int]:
        deleted = self._deleted
        self._deleted = []
        return deleted

    def _move_ends(self, behind: int, by: int) -> None:
        for trial, end in self._ends.items():
            if end > behind:
                self._ends[trial] = end + by
