"""Which page of a keyboard is open, and how the person got there."""

from collections.abc import Sequence

from paradigms.keyboards import Key, Page


class Pages:
    """`path` has the targets that lead from `home` to the open page."""

    def __init__(self, home: Page) -> None:
        self.home = home
        self.names = frozenset(Key("", home).leaves())
        self.path: list[int] = []
        # The trials that opened those pages.
        self._trials: list[int] = []

    @property
    def page(self) -> Page:
        page = self.home
        for target in self.path:
            group = page[target]
            assert group is not None
            page = group.page
        return page

    def open(self, target: int, trial: int) -> None:
        self.path.append(target)
        self._trials.append(trial)

    def go_back(self) -> list[int]:
        """Close the open page. Returns the trial that opened it, if that is known."""
        self.path.pop()
        return [self._trials.pop()] if self._trials else []

    def go_to(self, path: Sequence[int]) -> None:
        self.path = list(path)

    def take_trials(self) -> list[int]:
        """The trials that have opened a page since the last key."""
        trials = self._trials
        self._trials = []
        return trials
