"""The figures of the report and of `evaluate --plot`."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import signal

from calibration.evaluation.outcome import Outcome
from decoders import Trials
from decoders.trials import IDLE
from paradigms import Paradigm

BLUE = "#2b6cb0"
RED = "#c53030"
WIDTH_INCHES = 9.5
MOST_TARGET_TICKS = 14
# A frame that took this many refreshes has missed one.
LATE_REFRESHES = 1.5
BINS_PER_REFRESH = 20
INTERVAL_BINS = 70
# Trials are filled up with zeros to this length, which resolves flickers that are 0.2 Hz apart.
SPECTRUM_SECONDS = 8
# Spectra go up to a margin above every second harmonic, and at least so far.
LOWEST_HZ = 3
LEAST_TOP_HZ = 45
MARGIN_HZ = 5
# This keeps the logarithm of a flat channel's power finite.
LEAST_POWER = 1e-12

Row = dict[str, Any]


def panels(count: int, height: float, width: float = WIDTH_INCHES) -> tuple[Figure, list[Axes]]:
    """Side by side. Sizes are in inches."""
    figure = Figure((width, height), layout="constrained")
    figure.subplots(1, count)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, figure.axes


def frame_timing(times: NDArray, intervals_ms: NDArray, refresh_hz: float) -> Figure:
    figure, (over_time, spread) = panels(2, height=3.0)
    refresh_ms = 1000 / refresh_hz
    late = intervals_ms > LATE_REFRESHES * refresh_ms
    over_time.plot(times[~late], intervals_ms[~late], ".", color=BLUE, markersize=2)
    over_time.plot(times[late], intervals_ms[late], ".", color=RED)
    over_time.set(xlabel="Time (s)", ylabel="Frame interval (ms)")
    over_time.set_ylim(0, max(2 * refresh_ms, 1.05 * intervals_ms.max()))
    # Whole refreshes lie in the middle of a bin.
    edges = (np.arange(INTERVAL_BINS + 1) + 0.5) / BINS_PER_REFRESH * refresh_ms
    spread.hist(intervals_ms, edges.tolist(), color=BLUE, log=True)
    spread.set(xlabel="Frame interval (ms)", ylabel="Frames", ylim=(0.5, None))
    return figure


def response_spectra(trials: Trials, paradigm: Paradigm) -> Figure:
    """The mean spectrum, and each target's against it: a response is a bright diagonal."""
    figure, (overall, by_target) = panels(2, height=3.6)
    hz, power = _spectra(trials, paradigm)
    is_idle = trials.target == IDLE
    for name, which in (("watching", ~is_idle), ("idle", is_idle)):
        if which.any():
            overall.semilogy(hz, power[which].mean(axis=0), label=name)
    overall.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
    overall.legend(frameon=False)
    watched = set(trials.target[~is_idle])
    targets = sorted(watched, key=lambda target: tuple(paradigm.frequencies[target]))
    if targets:
        means = np.array([power[trials.target == target].mean(axis=0) for target in targets])
        decibels = 10 * np.log10(means / np.median(power, axis=0))
        extent = hz[0], hz[-1], len(targets) - 0.5, -0.5
        image = by_target.imshow(
            decibels, aspect="auto", extent=extent, vmin=0, interpolation="nearest"
        )
        by_target.plot(paradigm.frequencies[targets], np.arange(len(targets)), "w+", markersize=3)
        ticks = range(0, len(targets), 1 + len(targets) // MOST_TARGET_TICKS)
        by_target.set_yticks(ticks, [str(targets[tick]) for tick in ticks])
        figure.colorbar(image, label="dB over the median trial")
    by_target.set(xlabel="Frequency (Hz)", ylabel="Target (+ is its flicker)")
    return figure


def _spectra(trials: Trials, paradigm: Paradigm) -> tuple[NDArray, NDArray]:
    """The frequencies to show, and the (trial, frequency) power, averaged over the channels."""
    eeg = np.nan_to_num(trials.eeg[..., trials.onset :], posinf=0, neginf=0)
    points = max(eeg.shape[-1], round(SPECTRUM_SECONDS * trials.sample_rate))
    hz, power = signal.periodogram(eeg, trials.sample_rate, "hann", points, "linear")
    top_hz = max(LEAST_TOP_HZ, 2 * paradigm.frequencies.max() + MARGIN_HZ)
    shown = (hz >= LOWEST_HZ) & (hz <= top_hz)
    return hz[shown], power[..., shown].mean(axis=1) + LEAST_POWER


def confusion(watched: NDArray, chosen: NDArray, targets: int) -> Figure:
    figure, (axes,) = panels(1, height=4.6, width=5.6)
    _draw_confusion(axes, watched, chosen, targets)
    return figure


def _draw_confusion(axes: Axes, watched: NDArray, chosen: NDArray, targets: int) -> None:
    """The last column counts the trials in which nothing was chosen."""
    counts = np.zeros((targets, targets + 1), dtype=int)
    is_watching = watched != IDLE
    np.add.at(counts, (watched[is_watching], chosen[is_watching]), 1)
    image = axes.imshow(counts, "Blues")
    axes.figure.colorbar(image, label="Trials", ticks=MaxNLocator(integer=True))
    skipped = targets // MOST_TARGET_TICKS
    ticks = list(range(0, targets - skipped, 1 + skipped))
    axes.set_xticks([*ticks, targets], [*map(str, ticks), "\nnone"])
    axes.set(xlabel="Chosen target", ylabel="Cued target", yticks=ticks)


def performance(rows: Sequence[Row]) -> Figure:
    figure, (accuracy, itr) = panels(2, height=3.6)
    _draw_performance(accuracy, itr, rows)
    return figure


def performance_and_confusion(rows: Sequence[Row], row: Row, outcomes: Sequence[Outcome]) -> Figure:
    """The matrix is of one `row`, whose people had those `outcomes`."""
    figure, (accuracy, itr, matrix) = panels(3, height=3.8, width=13)
    _draw_performance(accuracy, itr, rows)
    watched = np.concatenate([outcome.watched for outcome in outcomes])
    chosen = np.concatenate([outcome.chosen for outcome in outcomes])
    _draw_confusion(matrix, watched, chosen, outcomes[0].targets)
    window = "dynamic" if row["window"] == "dynamic" else f"{row['window']:g} s"
    matrix.set_title(f"{row['decoder']}, {window}, blocks: {row['train_blocks']}", size="medium")
    return figure


def _draw_performance(accuracy: Axes, itr: Axes, rows: Sequence[Row]) -> None:
    """Rows as `evaluate` gives them. Dynamic stopping is a star, at its mean window."""
    ordered = sorted(rows, key=lambda row: (row["decoder"], row["train_blocks"], row["seconds"]))
    series = groupby(ordered, lambda row: f"{row['decoder']}, blocks: {row['train_blocks']}")
    for index, (name, group) in enumerate(series):
        points = list(group)
        fixed = [row for row in points if row["window"] != "dynamic"]
        dynamic = [row for row in points if row["window"] == "dynamic"]
        colour = f"C{index}"
        _draw_points(accuracy, itr, fixed, "o-", color=colour, markersize=4, label=name)
        _draw_points(accuracy, itr, dynamic, "*", color=colour, markersize=12)
    accuracy.set(xlabel="Window (s)", ylabel="Accuracy (%)", ylim=(0, 103))
    itr.set(xlabel="Window (s)", ylabel="ITR (bit/min)", ylim=(0, None))
    accuracy.legend(frameon=False, fontsize="small")


def _draw_points(accuracy: Axes, itr: Axes, rows: Sequence[Row], style: str, **look: Any) -> None:
    seconds = [row["seconds"] for row in rows]
    accuracy.plot(seconds, [100 * row["accuracy"] for row in rows], style, **look)
    itr.plot(seconds, [row["itr"] for row in rows], style, **look)
