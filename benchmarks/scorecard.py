"""One table of everything that a change to decoding can trade away.

python -m benchmarks.scorecard [TASK...] [--save FILE] [--against FILE] [--development]

Each figure is the mean over people: all, the first half, who are for development, and the second,
who are held out. Against a saved run, the change comes with its standard error over people.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from app.terminal import table
from benchmarks.harness import each, isolated
from benchmarks.tasks import TASKS, step


def first_half(people):
    return people[: (len(people) + 1) // 2]


def measure(tasks, development=False, around=lambda task, number: task(number)):
    """{figure: {person: value}}. `around` runs a task for one person."""
    jobs = [(t, n) for t in tasks for n in (first_half(TASKS[t]) if development else TASKS[t])]
    # Steps are timed while nothing else runs.
    shared, alone = ([job for job in jobs if (job[0] is step) == timed] for timed in (False, True))
    results = each(lambda job: around(*job), shared) + [around(*job) for job in alone]
    found = defaultdict(dict)
    for (_, number), figures in zip(shared + alone, results, strict=True):
        for name, value in figures.items():
            found[name][str(number)] = float(value)
    return found


def in_words(found, saved, development=False):
    halves = [] if development else ["first half", "second half"]
    against = ["saved", "change", "error"] if saved else []
    header = ["figure", "mean", *halves, "lowest", "highest", *against]
    rows = []
    for name, by_person in found.items():
        values = list(by_person.values())
        cells = [np.mean(values)]
        if halves:
            first = first_half(values)
            cells += [np.mean(first), np.mean(values[len(first) :] or [np.nan])]
        cells += [min(values), max(values)]
        if by_person.keys() <= saved.get(name, {}).keys():
            before = [saved[name][person] for person in by_person]
            changes = np.subtract(values, before)
            cells += [np.mean(before), changes.mean()]
            cells += [changes.std(ddof=1) / len(changes) ** 0.5] if len(changes) > 1 else []
        digits = 2 if name.endswith((", s", ", ms")) else 1
        rows.append([name, *("" if np.isnan(cell) else f"{cell:.{digits}f}" for cell in cells)])
    return table(header, [row + [""] * (len(header) - len(row)) for row in rows])


def main():
    names = {task.__name__: task for task in TASKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=", ".join(names))
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep each person's figures")
    parser.add_argument("--against", type=Path, metavar="FILE", help="a saved run")
    parser.add_argument(
        "--development", action="store_true", help="only the first half of the people"
    )
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(names):
        parser.error(f"No task is called {', '.join(unknown)}. Choose from {', '.join(names)}.")
    saved = json.loads(options.against.read_text()) if options.against else {}
    with isolated():
        found = measure([names[name] for name in options.tasks or names], options.development)
    if options.save:
        options.save.write_text(json.dumps(found, indent=1))
    print(in_words(found, saved, options.development))


if __name__ == "__main__":
    main()
