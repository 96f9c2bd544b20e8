"""Selections that prediction saves, for someone who makes no mistakes.

python -m benchmarks.prediction [savings repeated reading]
python -m benchmarks.prediction FILE.txt [--language-model [MODEL]] [--paradigms P ...]

FILE.txt has English sentences, one a line, which are typed exactly as written.
"""

import re
import sys
from argparse import ArgumentParser
from functools import lru_cache, partial
from pathlib import Path
from pydoc_data.topics import topics

import numpy as np

from app.options.live import LANGUAGE_MODEL
from app.participant.eyes import Sight
from app.writing.habits import Habits
from app.writing.language import Language, alphabet
from app.writing.planning import KeyboardView, plan
from app.writing.pretrained import Pretrained
from app.writing.speller import Speller
from benchmarks.harness import each, run_parts
from benchmarks.support.recordings import six_people
from benchmarks.support.sittings import adapting, as_calibrated
from benchmarks.support.writer import write
from decoders.stopping.rule import Rule
from paradigms import SpellerError, load_paradigm
from paradigms.text_files import read_text

PARADIGMS = ("jfpm40", "jfpm12", "jfpm4")
# Written by a language model for this benchmark. The keys' weights follow their counts.
EVERYDAY = Path(__file__).with_name("everyday.txt").read_text("utf-8").splitlines()
GERMAN = [
    "Kannst du bitte das Fenster im Schlafzimmer öffnen.",
    "Meine Tochter kommt am Donnerstag zu Besuch.",
    "Ich möchte heute lieber eine warme Suppe essen.",
]


def manual():
    """Whole sentences of plain words from Python's own reference manual."""
    text = " ".join(" ".join(topics.values()).split())
    return list(dict.fromkeys(re.findall(r"(?<=\. )[A-Z][a-z ,]{40,120}\.", text)))[:100]


class Punctual:
    """A forecast that is always ready, since it is waited for."""

    def __init__(self, name, language):
        model = Pretrained(name, language.words, language.frequencies)
        self.next_words = lru_cache(maxsize=100)(model.next_words)

    def expect(self, sentences):
        pass


def cost(sentences, name, language):
    """Selections for each sentence, without prediction and with it. Each starts on a blank page."""
    paradigm, letters = load_paradigm(name), alphabet("en")
    spellers = [Speller(paradigm, "writer", letters, model) for model in (None, language)]
    return np.array([[len(plan(speller, s)) for speller in spellers] for s in sentences])


def figures(sentences, selections):
    unaided, aided = selections.sum(axis=0) / sum(map(len, sentences))
    return (
        f"{aided:.3f} selections a character, {unaided:.3f} without prediction, "
        f"{1 - aided / unaided:.1%} saved"
    )


def report(sentences, title, names=PARADIGMS, model=None):
    """The halves are for developing on one and measuring on the other."""
    print(f"{title}: {len(sentences)} sentences, {sum(map(len, sentences))} characters")
    language = Language("en")
    if model:
        language.forecast = Punctual(model, language)
    for name in names:
        selections = cost(sentences, name, language)
        print(f"  {name}: {figures(sentences, selections)}", flush=True)
        for first, half in enumerate(("odd", "even") if len(sentences) > 1 else ()):
            print(f"    {half} lines: {figures(sentences[first::2], selections[first::2])}")


def sentences_in(path):
    if not (sentences := [line for line in read_text(path).splitlines() if line.strip()]):
        raise SpellerError(f"{path} has no sentences. Write one a line.")
    return sentences


def savings():
    """Sentences that need no download, typed exactly as written."""
    report(EVERYDAY, "everyday")
    report(manual(), "manual")


def repeated():
    """German sentences, new and after they have been written once."""
    paradigm, letters = load_paradigm("jfpm40"), alphabet("de")
    plain, new, known = (
        sum(len(plan(Speller(paradigm, "writer", letters, language), text)) for text in GERMAN)
        for language in (None, Language("de"), Language("de", Habits.of(" ".join(GERMAN))))
    )
    print(f"{1 - new / plain:.1%} saved when new, and {1 - known / plain:.1%} when known")


def reading():
    """Characters a minute of a novice who reads the completions, on real EEG with `jfpm12`."""
    paradigm, text = load_paradigm("jfpm12"), " ".join(EVERYDAY[:2])

    def speed(person, predicts):
        speller = Speller(paradigm, "writer", alphabet("en"), Language("en") if predicts else None)
        sights = []
        for target in plan(speller, text):
            seen = KeyboardView.of(speller)
            leads = sorted({seen.first_steps[name] for name in seen.results})
            sights.append(Sight(12, leads, surprise=bool(speller.path)))
            speller.select(target)
        rule = Rule(longest_seconds=3.8, cued=False)
        adaptation = adapting(paradigm, person, [as_calibrated(person)], rule=rule)
        later = person.select(person.block >= 2)
        written = write(adaptation, later, 1.2, len(sights), sights=sights)
        return 60 * len(text) / written.seconds, written.meant

    for predicts in (False, True):
        found = np.mean(each(partial(speed, predicts=predicts), six_people("nakanishi")), axis=0)
        print(
            f"{'with' if predicts else 'without'} prediction: {found[0]:.1f}, {found[1]:.1%} meant"
        )


def main():
    parts = savings, repeated, reading
    if set(sys.argv[1:]) <= {part.__name__ for part in parts}:
        return run_parts(*parts)
    parser = ArgumentParser(usage=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--language-model", nargs="?", const=LANGUAGE_MODEL)
    parser.add_argument("--paradigms", nargs="+", default=PARADIGMS)
    given = parser.parse_args()
    try:
        report(sentences_in(given.file), given.file.name, given.paradigms, given.language_model)
    except SpellerError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
