"""The speller's state: targets go in; text, labels and requests come out.

`Speller` joins the parts. `pages` knows which keys are shown, `editing` what they do to the text,
`talking` what else they ask for, `prediction` which words are offered, and `priors` how likely each
target is. None of them speaks, stores or sounds anything.
"""

from collections.abc import Collection, Sequence
from copy import deepcopy
from pathlib import Path

import numpy as np

from app.texts import ENGLISH, Texts, texts_in
from app.writing.cursor import CURSOR_KEYS
from app.writing.deletions import Deletions
from app.writing.draft import Draft
from app.writing.editing import Editor
from app.writing.labels import Labeller
from app.writing.language import Forecast, Language
from app.writing.pages import Pages
from app.writing.prediction import Predictor
from app.writing.priors import Choice, TakenBack, times_even
from app.writing.requests import Request
from app.writing.shelf import Shelf
from app.writing.talking import Talker
from app.writing.weights import tree_weights
from paradigms import Paradigm
from paradigms.arrays import Array
from paradigms.keyboards import (
    BACK,
    CANCEL_HELP,
    COMPLETIONS,
    HELP,
    WAKE,
    WORD,
    Key,
    Page,
    all_keys,
    load_keyboard,
    writes_sentences,
)

# These take a second selection, so that a false one does no harm.
CONFIRMED_KEYS = (HELP, "quit")
# These leave their page open, since they are pressed several times in a row.
REPEATED_KEYS = ({*CURSOR_KEYS} - {"text_end"}) | {"older_messages"}


class Speller:
    """Without a `language` there are no completions, prior or unasked capitals; trees are even.

    `shelf` has the person's old and saved messages. `speaks_words` has each finished word spoken.
    The keys named in `without` are left off every page, and help off the pause too.
    """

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
        *,
        shelf: Shelf | None = None,
        speaks_words: bool = False,
        without: Collection[str] = (),
    ) -> None:
        self.letters = letters
        self.texts = texts or texts_in(ENGLISH)
        weights = tree_weights(language, len(paradigm.targets), len(phrases), without)
        words = self.texts("writing.words").split()
        self.home = load_keyboard(keyboard, paradigm, letters, weights, with_enter, words)
        self.names = frozenset(Key("", self.home).leaves())
        self._pages = Pages(paradigm, self.home, help_in_pause=HELP not in without)
        self.wake_target = self._pages.wake_target
        helps = language is not None and writes_sentences(keyboard, paradigm)
        self._editor = Editor(text, self.names, letters, helps)
        question_mark_is_far = "?" in self.names and Key("?") not in self.home
        self._predictor = Predictor(language, self.names, helps and question_mark_is_far)
        self._talker = Talker(self.texts, phrases, shelf or Shelf())
        self._speaks_words = speaks_words
        self._deletions = Deletions()
        self._taken_back = TakenBack()
        self._last_target = self.wake_target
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
        """The keys that are shown: those of the keyboard, the pause or a question."""
        return self._pages.page

    @property
    def path(self) -> list[int]:
        """The targets that lead from the home page to the open one."""
        return self._pages.path

    @path.setter
    def path(self, path: Sequence[int]) -> None:
        self._pages.go_to(path)

    @property
    def paused(self) -> bool:
        return self._pages.paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        if paused != self._pages.paused:
            self._pages.go_to([])
            self._pages.take_trials()
            self._pages.paused = paused

    @property
    def question(self) -> str | None:
        """The name of the key that waits to be confirmed."""
        return self._pages.question

    @property
    def is_calling(self) -> bool:
        """Whether a call for help stands."""
        return self._talker.is_calling

    def select(self, target: int, trial: int = 0, predict: bool = True) -> str | None:
        """Act on a selection. Returns the name of the key pressed.

        That is None for a group, for a key that has yet to be confirmed, and for one that is not
        active. Without `predict`, the completions and the prior wait for a call of that method.
        """
        key = self.page[target]
        if key is None or not _is_active(key, self.idle_keys()):
            self.undecided()
            return None
        self._last_target = target
        if key.page:
            self._pages.open(target, trial)
            return None
        if key.name == BACK:
            self._go_back()
            return BACK
        if key.name in CONFIRMED_KEYS and not self.question:
            takes_call_back = key.name == HELP and self.is_calling
            self._pages.ask(CANCEL_HELP if takes_call_back else key.name, target, trial)
            return None
        self._press(key.name, self._choice(target), trial)
        if predict:
            self.predict()
        return key.name

    def undecided(self) -> None:
        """A trial has chosen nothing. After two of those, a question lapses."""
        self._deletions.add(self._pages.wait())

    def end_call(self) -> None:
        """Someone else has ended the call for help."""
        self._talker.is_calling = False
        if self.question == CANCEL_HELP:
            self._pages.go_to([])

    def offer_recalibration(self) -> bool:
        """Ask whether to recalibrate. False during a pause, a call or another question."""
        if self.paused or self.is_calling or self.question:
            return False
        self._pages.ask("recalibrate", self._last_target)
        return True

    def after(self, name: str) -> Draft:
        """The draft as it would be after a key."""
        if name in self.completions:
            return self._editor.after_completion(self._predictor.words[name])
        if name in self._talker.messages:
            return self._editor.after_message(self._talker.messages[name])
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

    def take_requests(self) -> list[Request]:
        """What the keys have asked for since this was last called."""
        return self._talker.take_requests()

    def take_deleted(self) -> list[int]:
        """The trials whose selections have been taken back since this was last asked."""
        return self._deletions.take()

    def take_problem(self) -> str | None:
        """What went wrong since this was last asked, if anything."""
        return self._predictor.take_problem()

    def idle_keys(self) -> set[str]:
        """The names of the keys that would do nothing now."""
        empty_completions = set(COMPLETIONS) - self.completions.keys()
        return empty_completions | self._editor.idle_keys() | self._talker.idle_keys(self.draft)

    def active(self) -> tuple[bool, ...]:
        """Whether selecting each target would do anything."""
        idle = self.idle_keys()
        return tuple(key is not None and _is_active(key, idle) for key in self.page)

    def labels(self) -> tuple[str, ...]:
        """What is written on each target."""
        labeller = self._labeller()
        return tuple(labeller.label(key) if key else "" for key in self.page)

    def images(self) -> tuple[Path | None, ...]:
        """The picture on each target."""
        return tuple(key.image if key else None for key in self.page)

    def prompt(self) -> str:
        """What to tell the person of a question or of their call; else empty."""
        if self.question:
            text = "talking.offer" if self.question == "recalibrate" else "talking.confirm"
            return self.texts(text, key=self._labeller().label(Key(self.question)))
        return self.texts("talking.calling") if self.is_calling else ""

    def characters(self) -> frozenset[str]:
        """All that its keys and phrases can show, for checking that a font has them."""
        labeller = self._labeller()
        keys = [*all_keys(self.home), Key(WAKE), Key(HELP), Key(CANCEL_HELP), Key(BACK)]
        shown = "".join(labeller.label(key) for key in keys)
        shown += "".join(name for name in self.names if len(name) == 1)
        shown += "".join((self.draft.text, *self._talker.shelf.old, *self._talker.shelf.saved, "…"))
        if self.language:
            shown += self.language.letters + "'"
        capitals = {c.upper() for c in shown if len(c.upper()) == 1}
        return frozenset({*shown, *capitals} - {"\n", "\t"})

    def suggestions(self) -> tuple[int, ...]:
        """The targets that complete a word at once."""
        return tuple(t for t, key in enumerate(self.page) if key and key.name in self.completions)

    def prior(self) -> Array | None:
        """(target,) probabilities of the next selection; 0 for a target that is not active.

        None stands for even ones. The pause and a question keep those, since leaving all the prior
        to their two keys would draw every false selection at rest onto them.
        """
        if self.paused or self.question:
            return None
        choices = [self._choice(target) for target in range(len(self.page))]
        weights = np.where(self.active(), self._taken_back.shares(self.draft.context, choices), 0)
        if self.language:
            weights = weights * times_even(self.page, self._predictor, self.language.letters)
        elif (weights == 1).all():
            return None
        return weights / weights.sum() if weights.any() else None

    def _labeller(self) -> Labeller:
        contents = self._talker.phrases | self._talker.messages
        for name, word in self._predictor.words.items():
            # As it would be written, with its capitals.
            contents[name] = self.after(name).head.rstrip(" ")[-len(word) :]
        if self.is_calling:
            contents[HELP] = self.texts("key.cancel_help")
        return Labeller(self.texts, self.letters, self.draft, contents)

    def _choice(self, target: int) -> Choice:
        key = self.page[target]
        if key and key.name in self.completions:
            return self._predictor.words[key.name]
        return (*self.path, target)

    def _go_back(self) -> None:
        group = None if self.question else tuple(self.path)
        wasted_trials = self._pages.go_back()
        self._deletions.add(wasted_trials)
        if group and wasted_trials:
            self._taken_back.count(self.draft.context, group)

    def _press(self, name: str, choice: Choice, trial: int) -> None:
        trials = [*self._pages.take_trials(), trial]
        # With no way back, as on two targets, a page that stayed open could not be left.
        if name not in REPEATED_KEYS or Key(BACK) not in self.page:
            self._pages.go_to([])
        if name in ("pause", WAKE):
            self.paused = name == "pause"
        before = self.draft
        after = self.after(name)
        self._talker.press(name, before)
        if self._speaks_words and (word := self._word_finished_by(name)):
            self._talker.speak(word)
        self._editor.press(name, after)
        self._deletions.follow(before, after, trials)
        self._predictor.follow(before, after, is_undo=name == "undo")
        self._taken_back.follow(before.context, after.context, name, choice)

    def _word_finished_by(self, name: str) -> str:
        """The whole word that a key writes, or the one that its sign or space ends."""
        if name.startswith(WORD):
            return name.removeprefix(WORD)
        completion = self._predictor.words.get(name)
        if completion and completion != "?":
            return completion
        writes_character = completion == "?" or len(name) == 1
        if writes_character and not self.after(name).prefix:
            return self.draft.prefix
        return ""


def _is_active(key: Key, idle: Collection[str]) -> bool:
    return any(name not in idle for name in key.leaves())
