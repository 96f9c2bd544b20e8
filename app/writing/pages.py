"""Which keys are shown: a page of the keyboard, the pause, or a question."""

from collections.abc import Mapping, Sequence

from app.writing.safe_targets import far_from, farthest_from_alpha, nearest_to_alpha
from paradigms import Paradigm
from paradigms.keyboards import BACK, HELP, WAKE, Key, Page

# A question lapses after so many trials that did not answer it.
QUESTION_TRIALS = 2


class Pages:
    """`path` has the targets that lead from `home` to the open page.

    The pause covers that page. A `question`, which is the name of a key to confirm, covers both.
    """

    def __init__(self, paradigm: Paradigm, home: Page, help_in_pause: bool) -> None:
        self.home = home
        self.path: list[int] = []
        self.paused = False
        self.question: str | None = None
        self.wake_target = farthest_from_alpha(paradigm)
        self._paradigm = paradigm
        pause_keys = {self.wake_target: WAKE}
        if help_in_pause:
            pause_keys[far_from(paradigm, self.wake_target)] = HELP
        self._pause_page = self._page_of(pause_keys)
        self._question_page: Page = ()
        self._unanswered_trials = 0
        # The trials that have opened a page or a question since the last key.
        self._trials: list[int] = []

    @property
    def page(self) -> Page:
        if self.question:
            return self._question_page
        if self.paused:
            return self._pause_page
        page = self.home
        for target in self.path:
            group = page[target]
            assert group is not None
            page = group.page
        return page

    def open(self, target: int, trial: int) -> None:
        self.path.append(target)
        self._trials.append(trial)

    def ask(self, name: str, first: int, trial: int | None = None) -> None:
        """Have a key confirmed, far from the `first` target, which `trial` has selected.

        That target is left empty, since the eyes are still on it. The way back lies where a false
        selection is likeliest.
        """
        confirming = far_from(self._paradigm, first)
        has_third_target = len(self.home) > 2
        back = nearest_to_alpha(self._paradigm, [first, confirming]) if has_third_target else first
        self.question = name
        self._question_page = self._page_of({confirming: name, back: BACK})
        self._unanswered_trials = 0
        self._trials = [] if trial is None else [trial]

    def go_back(self) -> list[int]:
        """Close the question or the page. Returns the trial that opened it, if it led nowhere."""
        if self.question:
            self.question = None
        else:
            self.path.pop()
        return [self._trials.pop()] if self._trials else []

    def wait(self) -> list[int]:
        """A trial has chosen nothing. Returns as `go_back` does if a question lapses with it."""
        self._unanswered_trials += 1
        if self.question and self._unanswered_trials >= QUESTION_TRIALS:
            return self.go_back()
        return []

    def go_to(self, path: Sequence[int]) -> None:
        self.path = list(path)
        self.question = None

    def take_trials(self) -> list[int]:
        """The trials that have opened a page or a question since the last key."""
        trials = self._trials
        self._trials = []
        return trials

    def _page_of(self, names: Mapping[int, str]) -> Page:
        return tuple(Key(names[t]) if t in names else None for t in range(len(self.home)))
