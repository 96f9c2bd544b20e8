"""The words that are offered on the completion keys, and the letters that are likely next."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping

from app.writing.draft import Draft
from app.writing.editing import Editor
from app.writing.habits import bare, sentence_under_way
from app.writing.language import Language
from paradigms.keyboards import COMPLETIONS

# A question has about five words, so this is the chance that it ends after any one of them.
QUESTION_END_SHARE = 0.2
NO_PREDICTION = "Word prediction failed ({!r}), so spelling goes on without it."


class Predictor:
    """`completions` gives each completion key its word, and that word's probability.

    `next_letters` has the probability that each letter comes next, in the words not on offer.
    Without a `language`, and after it has failed, there are no completions.
    """

    def __init__(
        self, language: Language | None, names: Collection[str], offers_question_mark: bool
    ) -> None:
        self.language = language
        self.completions: dict[str, tuple[str, float]] = {}
        self.next_letters: dict[str, float] = {}
        self.is_up_to_date = False
        self._names = names
        self._slots = [name for name in COMPLETIONS if name in names]
        self._offers_question_mark = offers_question_mark
        # The words that were on offer while the person went on typing this word.
        self._passed_over: set[str] = set()
        self._problem: str | None = None

    @property
    def words(self) -> dict[str, str]:
        """The word on each completion key that has one."""
        return {name: word for name, (word, _) in self.completions.items()}

    def follow(self, before: Draft, after: Draft, is_undo: bool) -> None:
        """A key has changed the draft so."""
        goes_on_with_word = after.prefix and after.head.startswith(before.head) and not is_undo
        if not goes_on_with_word:
            self._passed_over = set()
        elif after.head != before.head:
            self._passed_over |= set(self.words.values())
        self.is_up_to_date = False

    def update(self, editor: Editor) -> None:
        """Predict for the editor's draft, unless that is done. An error ends all prediction."""
        if self.language is None or self.is_up_to_date:
            return
        try:
            self._predict(self.language, editor)
        except Exception as error:
            self.language = None
            self.completions = {}
            self._problem = NO_PREDICTION.format(error)
        self.is_up_to_date = True

    def take_problem(self) -> str | None:
        problem = self._problem
        self._problem = None
        if problem is None and self.language and self.language.forecast:
            return self.language.forecast.take_problem()
        return problem

    def _predict(self, language: Language, editor: Editor) -> None:
        draft = editor.draft
        likely = language.likely_words(draft.before_word, draft.prefix)
        shares = self._worth_offering(likely, draft.prefix)
        if self._offers_question_mark and language.is_question(draft.head):
            shares["?"] = QUESTION_END_SHARE * _chance_that_word_is_whole(likely, draft.prefix)
        best = heapq.nlargest(len(self._slots), shares, shares.__getitem__)
        self.completions = {name: (word, shares[word]) for name, word in self._placed(best)}
        others = {word: share for word, share in likely.items() if word not in best}
        self.next_letters = self._next_letters(others, editor.for_word)
        if language.forecast:
            language.forecast.expect(self._sentences_ahead(editor))

    def _worth_offering(self, likely: Mapping[str, float], prefix: str) -> dict[str, float]:
        """A word that lacks only its capital or apostrophe is, even if it was passed over."""
        typed = prefix.lower()
        unwanted = {word for word in self._passed_over if bare(word) != typed} | {prefix, typed}
        return {word: share for word, share in likely.items() if word not in unwanted}

    def _placed(self, words: list[str]) -> list[tuple[str, str]]:
        """(key, word) pairs. A word that stays on offer keeps its key."""
        staying = {name: word for name, word in self.words.items() if word in words}
        free_slots = [name for name in self._slots if name not in staying]
        new_words = [word for word in words if word not in staying.values()]
        return sorted([*staying.items(), *zip(free_slots, new_words, strict=False)])

    def _next_letters(self, words: Mapping[str, float], draft: Draft) -> dict[str, float]:
        position = len(bare(draft.prefix))
        shares: dict[str, float] = defaultdict(float)
        for word, share in words.items():
            letter = bare(word)[position : position + 1] or " "
            capital = draft.cased(letter)
            shares[capital if capital in self._names else letter] += share
        return shares

    def _sentences_ahead(self, editor: Editor) -> list[str]:
        """What stands before the word under way, and what may stand before the next."""
        draft = editor.draft
        offers = sorted(self.completions.values(), key=lambda offer: -offer[1])
        completed = [editor.after_completion(word).head for word, _ in offers]
        texts = [draft.before_word, *completed, draft.head, f"{draft.head},", ""]
        return [sentence_under_way(text) for text in texts]


def _chance_that_word_is_whole(likely: Mapping[str, float], prefix: str) -> float:
    if not prefix:
        return 1
    return sum(likely.get(word, 0) for word in {prefix, prefix.lower()})
