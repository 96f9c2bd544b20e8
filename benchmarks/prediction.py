"""Selections that prediction saves, for someone who makes no mistakes.

python -m benchmarks.prediction
"""

import re
from pydoc_data.topics import topics

from app.writing.language import Language, alphabet
from app.writing.planning import plan
from app.writing.speller import Speller
from benchmarks.harness import run_parts
from paradigms import load_paradigm

# Written by a language model for this benchmark. Nothing was tuned on them.
EVERYDAY = """could you open the window a little, it is getting warm in here.
my daughter is coming to visit on thursday afternoon.
i would rather have soup than a sandwich today.
the new pillow is much more comfortable than the old one.
please ask the nurse when my next appointment is.
we used to spend every summer at a cottage by the lake.
turn the radio on, the football starts in ten minutes.
my left shoulder has been aching since breakfast.
did anyone remember to feed the cat this morning.
tell him that i enjoyed the book and want to borrow another.""".splitlines()


def manual():
    """Whole sentences of plain words from Python's own reference manual."""
    text = " ".join(" ".join(topics.values()).split())
    return [s.lower() for s in dict.fromkeys(re.findall(r"(?<=\. )[A-Z][a-z ,]{40,120}\.", text))][
        :100
    ]


def savings():
    """Against the plain keyboard without prediction. Each sentence starts from a blank page."""
    language, letters = Language("en"), alphabet("en")
    for name in ("jfpm40", "jfpm12", "jfpm4"):
        paradigm = load_paradigm(name)
        spellers = (
            Speller(paradigm, "plain", letters),
            Speller(paradigm, "writer", letters, language),
        )
        for kind, sentences in (("everyday", EVERYDAY), ("manual", manual())):
            plain, helped = (sum(len(plan(speller, s)) for s in sentences) for speller in spellers)
            print(
                f"{name}, {len(sentences)} {kind} sentences: {plain} to {helped}, "
                f"{1 - helped / plain:.1%} saved"
            )


if __name__ == "__main__":
    run_parts(savings)
