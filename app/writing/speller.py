"""The speller's state: targets go in, text and labels come out.

`Speller` joins the parts: `pages` knows which keys are shown, `editing` what they do to the text,
`prediction` which words are offered, `priors` how likely each target is, and `labels` their words.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path

import numpy as np

from app.texts import ENGLISH, Texts, texts_in
from app.writing.deletions import Deletions
from app.writing.draft import Draft
from app.writing.editing import Editor
from app.writing.labels import Labeller
from app.writing.language import Forecast, Language
from app.writing.pages import Pages
from app.writing.prediction import Predictor
from app.writing.priors import OTHER_SHARE, USUAL_SHARES, Choice, TakenBack, times_even
from paradigms import Paradigm
from paradigms.arrays import Array
from paradigms.keyboards import (
    BACK,
    COMPLETIONS,
    PHRASES,
    Key,
    Page,
    all_keys,
    load_keyboard,
    writes_sentences,
)

COMPLETION_SHARE = 0.08
ALPHA_HZ = 10.0


class Speller:
    """Without a `language` there are no completions, prior or unasked capitals; trees are even."""

    def __init__(
        self,
        paradigm: Paradigm,
        keyboard: str,
        letters: str,
        language: Language | None = None,
        phrases: Sequence[str] = (),
        text: str = "",
        with_enter: bool = False,
        texts: Texts | None = None,
    ) -> None:
        self.letters = letters
        self.texts = texts or texts_in(ENGLISH)
        self.phrases = dict(zip(PHRASES, phrases, strict=False))
        weights = _tree_weights(language, self.phrases)
        words = self.texts("writing.words").split()
        self.home = load_keyboard(keyboard, paradigm, letters, weights, with_enter, words)
        self._pages = Pages(self.home)
        self.names = self._pages.names
        self.paused = False
        self.wake_target = int(np.abs(paradigm.frequencies - ALPHA_HZ).min(axis=1).argmax())
        helps = language is not None and writes_sentences(keyboard, paradigm)
        self._editor = Editor(text, self.names, letters, helps)
        question_mark_is_far = "?" in self.names and Key("?") not in self.home
        self._predictor = Predictor(language, self.names, helps and question_mark_is_far)
        self._deletions = Deletions()
        self._taken_back = TakenBack()
        self.predict()

    def copy(self) -> "Speller":
        """One that goes its own way, and shares the language and the keyboard."""
        shared = self.language, self.texts, self.home
        return deepcopy(self, memo={id(part): part for part in shared})

    @property
    def draft(self) -> Draft:
        return self._editor.draft

    @property
    def language(self) -> Language | None:
        return self._predictor.language

    @property
    def completions(self) -> dict[str, tuple[str, float]]:
        """For each completion key that has a word, that word and its probability."""
        return self._predictor.completions

    @property
    def page(self) -> Page:
        return self._pages.page

    @property
    def path(self) -> list[int]:
        """The targets that lead from the home page to the open one."""
        return self._pages.path

    @path.setter
    def path(self, path: Sequence[int]) -> None:
        self._pages.go_to(path)

    def select(self, target: int, trial: int = 0, predict: bool = True) -> str | None:
        """Act on a selection. Returns the name of the key pressed, if it was not just a group.

        Without `predict`, the completions and the prior wait for a call of that method.
        """
        if self.paused:
            self.paused = target != self.wake_target
            return None if self.paused else "wake"
        key = self.page[target]
        if key is None:
            return None
        if key.page:
            self._pages.open(target, trial)
            return None
        if key.name == BACK:
            self._taken_back.count(self.draft.shown, tuple(self.path))
            self._deletions.add(self._pages.go_back())
            return BACK
        choice = self._choice(target)
        trials = [*self._pages.take_trials(), trial]
        self._pages.go_to([])
        self.paused = key.name == "pause"
        self._edit(key.name, choice, trials)
        if predict:
            self.predict()
        return key.name

    def after(self, name: str) -> Draft:
        """The draft as it would be after a key."""
        if name in self.completions:
            return self._editor.after_completion(self._predictor.words[name])
        if name in self.phrases:
            return self._editor.after_words(self.phrases[name])
        return self._editor.after_key(name)

    def predict(self) -> None:
        """Bring the completions and the prior up to date."""
        self._predictor.update(self._editor)

    def consult(self, forecast: Forecast) -> None:
        """Predict with a pretrained model too, wherever its answer is ready."""
        if self.language:
            self.language.forecast = forecast
            self._predictor.is_up_to_date = False
            self.predict()

    def take_deleted(self) -> list[int]:
        """The trials whose selections have been taken back since this was last asked."""
        return self._deletions.take()

    def take_problem(self) -> str | None:
        """What went wrong since this was last asked, if anything."""
        return self._predictor.take_problem()

    def labels(self) -> tuple[str, ...]:
        """What is written on each target."""
        if self.paused:
            labels = [""] * len(self.home)
            labels[self.wake_target] = self.texts("key.wake")
            return tuple(labels)
        labeller = self._labeller()
        return tuple(labeller.label(key) if key else "" for key in self.page)

    def images(self) -> tuple[Path | None, ...]:
        """The picture on each target."""
        if self.paused:
            return (None,) * len(self.home)
        return tuple(key.image if key else None for key in self.page)

    def characters(self) -> frozenset[str]:
        """All that its keys and phrases can show, for checking that a font has them."""
        labeller = self._labeller()
        shown = "".join(labeller.label(key) for key in all_keys(self.home))
        shown += self.texts("key.wake") + self.draft.text
        if self.language:
            shown += self.language.letters + "'"
        capitals = {c.upper() for c in shown if len(c.upper()) == 1}
        small_letters = {name for name in self.names if len(name) == 1}
        return frozenset({*shown, *capitals, *small_letters} - {"\n", "\t"})

    def suggestions(self) -> tuple[int, ...]:
        """The targets that complete a word at once."""
        if self.paused:
            return ()
        return tuple(t for t, key in enumerate(self.page) if key and key.name in self.completions)

    def prior(self) -> Array | None:
        """(target,) probabilities of the next selection. None if nothing sets any apart."""
        if self.paused:
            return None
        choices = [self._choice(target) for target in range(len(self.page))]
        weights = self._taken_back.shares(self.draft.shown, choices)
        if self.language:
            weights = weights * times_even(self.page, self._predictor, self.language.letters)
        elif (weights == 1).all():
            return None
        return weights / weights.sum()

    def _labeller(self) -> Labeller:
        contents = dict(self.phrases)
        for name, word in self._predictor.words.items():
            # As it would be written, with its capitals.
            contents[name] = self.after(name).text[-len(word) :]
        return Labeller(self.texts, self.letters, self.draft, contents)

    def _choice(self, target: int) -> Choice:
        key = self.page[target]
        if key and key.name in self.completions:
            return self._predictor.words[key.name]
        return (*self.path, target)

    def _edit(self, name: str, choice: Choice, trials: Sequence[int]) -> None:
        before = self.draft
        if name == "undo":
            self._editor.undo()
        else:
            self._editor.change(self.after(name))
        self._deletions.follow(before, self.draft, trials)
        self._predictor.follow(before, self.draft, is_undo=name == "undo")
        self._taken_back.follow(before.shown, self.draft.shown, name, choice)


def _tree_weights(language: Language | None, phrases: Mapping[str, str]) -> Mapping[str, float]:
    """How often each key is used. The tree is built once from these, so its keys never move."""
    weights = {name: 0.0 for name in PHRASES if name not in phrases}
    if language is None:
        return weights | dict.fromkeys(COMPLETIONS, 0.0)
    letters = {c: share + OTHER_SHARE for c, share in language.letter_shares().items()}
    return weights | letters | USUAL_SHARES | dict.fromkeys(COMPLETIONS, COMPLETION_SHARE)
