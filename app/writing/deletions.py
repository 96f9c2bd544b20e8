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
        length = len(after.text)
        if length > len(before.text):
            self._ends |= dict.fromkeys(trials, length)
        elif length < len(before.text):
            self.add([trial for trial, end in self._ends.items() if end > length])

    def add(self, trials: Iterable[int]) -> None:
        for trial in trials:
            self._ends.pop(trial, None)
            self._deleted.append(trial)

    def take(self) -> list[int]:
        deleted = self._deleted
        self._deleted = []
        return deleted
