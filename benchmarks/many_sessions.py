"""The time and the memory of `results` and `export all`, by the number of sessions.

python -m benchmarks.many_sessions [COUNT...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.support.studies import Run
from calibration.store.folder import DataFolder

PEOPLE = 12


def record(data, number):
    """A phrase of 19 keys: 40 s of 9 channels at 250 Hz."""
    turn, person = divmod(number, PEOPLE)
    run = Run(
        "the quick brown fox",
        subject=f"S{person:02}",
        paradigm="jfpm40",
        condition=("low", "high")[turn % 2],
        day=1 + turn // 2 % 2,
        seed=number,
    )
    run.record(data)


def cost(data, *words):
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "app", *map(str, words), "--data", str(data.root)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{words[0]} failed.")
    return f"{used.ru_utime + used.ru_stime:9.1f} {used.ru_maxrss / 1024:5.0f}"


def main(counts):
    print("sessions results s    MB  export s    MB")
    with tempfile.TemporaryDirectory() as folder:
        data = DataFolder(Path(folder, "data"))
        for count in sorted(counts):
            for number in range(len(data.sessions()), count):
                record(data, number)
            results = cost(data, "results")
            export = cost(data, "export", "all", "--to", "bids", "--out", Path(folder, str(count)))
            print(f"{count:8} {results} {export}", flush=True)


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])] or [1, 50, 100, 200])
