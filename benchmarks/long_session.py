"""Hours of simulated EEG through the engine's own parts, faster than real time.

python -m benchmarks.long_session [hour learning room]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from app.decoding.listener import Listener, TrialStart
from app.decoding.replay import decode_again
from app.options.stored import EXPORT_FORMATS
from benchmarks.harness import run_parts
from benchmarks.support.engine import Sitting
from benchmarks.support.sittings import adapting, shuffled
from benchmarks.support.streams import PERIOD, Stream
from benchmarks.support.synthetic import simulated_blocks
from calibration.acquisition.eeg_input import Chunk
from calibration.acquisition.timeline import Timeline
from calibration.recordings.recorder import Recorder
from calibration.recordings.session import read_session
from calibration.recordings.xdf.writer import info_xml
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from decoders import make_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import events, load_paradigm
from paradigms.events import Event

LOOP_SECONDS = 12
SELECTIONS_AN_HOUR = 1500


def spell_for(minutes, path):
    """Loops two simulated trials. Gives each minute's memory in MB and decision CPU time in ms."""
    stream = Stream(load_paradigm("jfpm40"), [3, 20], 1000.0, channel_count=64)
    montage, timeline = stream.montage, Timeline.live(1000.0, 64, np.float32)
    header = info_xml(
        name=montage.stream,
        type="EEG",
        channel_count=64,
        nominal_srate=1000,
        channel_format="float32",
    )
    recorder = Recorder(path, header, "float32")
    decoder = make_decoder("fbcca", stream.paradigm, 1000, onset=500, channels=montage.names)
    selector, listener, markers = (
        Selector(decoder, Rule(longest_seconds=2)),
        None,
        list(stream.events("copy", None, "du")),
    )
    for minute in range(minutes):
        steps = []
        for shift in np.arange(60 * minute, 60 * minute + 60, LOOP_SECONDS):
            waiting = [Event(event.time + shift, event.name, event.fields) for event in markers]
            for values, times in zip(
                np.split(stream.values, 240), np.split(stream.times + shift, 240), strict=True
            ):
                while waiting and waiting[0].time < times[-1]:
                    recorder.event(event := waiting.pop(0))
                    if event.name == events.FLICKER_ON:
                        listener = Listener(timeline, montage, selector, TrialStart(event), 0)
                recorder.eeg(Chunk(values, times, times, None))
                recorder.tick(times[-1])
                timeline.append(values, times)
                began = time.thread_time()
                if listener and listener.advance():
                    steps.append(time.thread_time() - began)
                    listener = None
        yield psutil.Process().memory_info().rss / 2**20, 1000 * np.median(steps)
    recorder.close()


def export_cost(path, kind):
    began = time.perf_counter()
    out = path.with_name(f"{path.stem}-out.{kind}")
    command = [sys.executable, "-m", "app", "export", path, "--to", kind, "--out", out]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{kind} {time.perf_counter() - began:.0f} s, {usage.ru_maxrss / 1024:.0f} MB"


def hour():
    """64 channels at 1000 Hz: memory and decision time, and the cost of exporting."""
    for minutes in (6, 60):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.xdf")
            memory, decision = np.transpose(list(spell_for(minutes, path)))
            print(
                f"{minutes} min: memory {memory[0]:.0f} to {memory[-1]:.0f} MB, at most "
                f"{memory.max():.0f}"
            )
            print(
                f"  decision {np.median(decision[:3]):.1f} ms at first, "
                f"{np.median(decision[-3:]):.1f} ms at last"
            )
            print(
                "  export:",
                "; ".join(export_cost(path, kind) for kind in EXPORT_FORMATS),
            )


def learning():
    """CPU time to decide and learn on 40 targets, from a profile of one block."""
    paradigm = load_paradigm("jfpm40")
    trials = simulated_blocks(paradigm, 11)
    profile, later = trials.select(trials.block == 0), shuffled(trials.select(trials.block > 0))
    first, second = (adapting(paradigm, trials, [profile]) for _ in range(2))

    def cost(adaptation, number):
        before, began = adaptation.trained, time.process_time()
        adaptation.decide(later.eeg[number % len(later)])
        return time.process_time() - began, adaptation.trained is not before

    hour = range(SELECTIONS_AN_HOUR)
    for number in hour:
        cost(second, number)
    # The two hours take turns, so that a change in the machine's load falls on both.
    costs = np.array([(cost(first, n), cost(second, len(hour) + n)) for n in hour])
    for name, (seconds, refitted) in zip(
        ("first", "second"), costs.transpose(1, 2, 0), strict=True
    ):
        refits = seconds[refitted > 0]
        print(f"{name} hour: {seconds.sum():.1f} s, {len(refits)} refits of {refits.mean():.2f} s")
    print(f"second over first: {costs[:, 1, 0].sum() / costs[:, 0, 0].sum():.2f}")


def room():
    """The decoders that an hour of free spelling stores: 40 targets, 9 channels at 250 Hz."""
    paradigm = load_paradigm("jfpm40")
    targets = np.random.default_rng(0).integers(40, size=round(3600 / PERIOD))
    stream = Stream(paradigm, targets)
    for start, people in {"no profile": [], "a profile and a source": ["me", "other"]}.items():
        with tempfile.TemporaryDirectory() as folder:
            data = DataFolder(Path(folder))
            for seed, name in enumerate(people):
                trials = simulated_blocks(paradigm, 1, seed=seed)
                Person.named(data, name).add(CALIBRATED, "run", trials, {})
            sitting = Sitting(data, stream).run()
            sizes = [path.stat().st_size / 1e6 for path in sitting.session.glob("decoder-*")]
            again = [each.target for _, each in decode_again(read_session(sitting.session))]
            print(
                f"{start}: {len(sizes)} decoders in {sum(sizes):.1f} MB, the largest "
                f"{max(sizes):.2f} MB; EEG {stream.values.nbytes / 1e6:.1f} MB; "
                f"{np.sum(np.equal(again, sitting.chosen))} of {len(again)} decided alike again"
            )


if __name__ == "__main__":
    run_parts(hour, learning, room)
