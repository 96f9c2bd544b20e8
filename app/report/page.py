"""The report of one session."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.report import figures
from app.report.adapted import adapted, adapted_in_words
from app.report.markup import heading, image, paragraph, table, write_page
from calibration.acquisition.quality import Electrode, assess
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import honest_folds
from calibration.evaluation.outcome import Outcome
from calibration.recordings.copied_text import phrase_of
from calibration.recordings.session import RecordedSession, StudyStep
from calibration.training.factory import DecoderFactory
from decoders import Decoder, Trials
from decoders.registry import default_decoder
from decoders.stopping.rule import Rule
from decoders.trials import IDLE
from paradigms import SpellerError, events

REPORT = "report.html"
# The wizard judges an electrode by so many seconds.
PIECE_SECONDS = 2
# These two keep the report of a long session quick.
MOST_PIECES = 60
MOST_TRIALS = 400
WINDOW_COUNT = 5
SHORTEST_WINDOW_SECONDS = 0.2


def write_report(session: RecordedSession, path: Path) -> None:
    # Cutting the trials adds to the session's remarks, so it comes first.
    responses = _responses(session)
    parts = [
        table(_facts(session)),
        *map(paragraph, session.remarks),
        heading("Frame timing"),
        *_timing(session),
        heading("Signal quality"),
        _quality(session),
        heading("Response spectra"),
        *responses,
    ]
    write_page(path, "SSVEP session report", parts)


def _facts(session: RecordedSession) -> Iterator[tuple[str, object]]:
    settings = session.settings
    yield "Session", f"{settings.get('started', '')} {settings.get('mode', '')}".strip()
    yield "Subject", settings.get("subject") or "not named"
    if session.study:
        yield "Study", _step_in_words(session.study, session.is_broken_off)
    yield "Participant", settings.get("participant") or "live"
    yield "Paradigm", f"{session.paradigm.name}, {len(session.paradigm.targets)} targets"
    spoiled = sum(record.spoiled for record in session.records)
    yield "Trials", f"{len(session.records)}, of which {spoiled} spoiled"
    display = settings["display"]
    sync = "vertical sync" if display.get("vsync") else "paced by the clock, with no vertical sync"
    lag_ms = 1000 * session.lag_seconds
    yield "Screen", f"{display['refresh_hz']:.2f} Hz, {sync}; lag {lag_ms:.1f} ms"
    channels = len(session.montage.labels)
    rate = session.measured_rate
    yield "Amplifier", f"{session.montage.stream}, {rate:g} Hz, {channels} channels"
    selections = [record.selection for record in session.records if record.selection]
    yield from adapted_in_words(adapted(selections) | {"evidence": session.deciders})
    if phrase := phrase_of(session):
        yield "To copy", phrase
    for event in session.events:
        if event.name == events.BLOCK_END and event.fields.get("text"):
            yield "Typed", event.fields["text"]


def _step_in_words(step: StudyStep, is_broken_off: bool) -> str:
    what = "calibration" if step.condition is None else f"condition {step.condition}"
    words = f"{step.name or 'anonymised'}, day {step.day}, {what}"
    return f"{words}; broken off" if is_broken_off else words


def _timing(session: RecordedSession) -> list[str]:
    flickering = session.flip_refreshes[1:] > 0
    if not flickering.any():
        return [paragraph("The file has no flip times of flicker.")]
    intervals_ms = 1000 * np.diff(session.flip_times)[flickering]
    times = session.flip_times[1:][flickering] - session.flip_times[0]
    frames = len(intervals_ms)
    late = sum(record.late_frames for record in session.records)
    text = (
        f"Of {frames} frames of flicker, {late} were late ({late / frames:.2%}). "
        f"The median interval is {np.median(intervals_ms):.2f} ms."
    )
    figure = figures.frame_timing(times, intervals_ms, session.settings["display"]["refresh_hz"])
    return [paragraph(text), image(figure, "Frame intervals")]


def _quality(session: RecordedSession) -> str:
    """Each electrode, judged as the wizard does, on pieces across the session."""
    montage = session.montage
    values = session.eeg.values
    length = round(PIECE_SECONDS * montage.sample_rate)
    last_start = max(0, len(values) - length)
    by_piece = []
    for start in np.unique(np.linspace(0, last_start, MOST_PIECES).astype(int)):
        piece = montage.pick(values[start : start + length].T.astype(float))
        by_piece.append(assess(piece, montage.names, montage.sample_rate))
    header = "Electrode", "RMS, 5 to 45 Hz", "Share of the time"
    by_electrode = zip(*by_piece, strict=True)
    return table([header, *map(_electrode_row, by_electrode)])


def _electrode_row(judged: Sequence[Electrode]) -> tuple[str, str, str]:
    microvolts = np.median([each.microvolts for each in judged])
    counts = Counter(each.state for each in judged)
    shares = [f"{state} {counts[state] / len(judged):.0%}" for state in sorted(counts)]
    return judged[0].name, f"{microvolts:.1f} µV", ", ".join(shares)


def _responses(session: RecordedSession) -> list[str]:
    """All that needs trials: their spectra, and how well they are decoded."""
    try:
        trials = session.trials().select(slice(MOST_TRIALS))
    except SpellerError as error:
        return [paragraph(str(error))]
    parts = [
        image(figures.response_spectra(trials, session.paradigm), "Spectra"),
        heading("Accuracy and ITR against window length"),
    ]
    if not session.is_cued or (trials.target != IDLE).sum() < 2:
        too_few = "Accuracy and a confusion matrix need cued trials, and this session has too few."
        return [*parts, paragraph(too_few)]
    return parts + _decoding(session, trials)


def _decoding(session: RecordedSession, trials: Trials) -> list[str]:
    paradigm = session.paradigm
    is_calibration = session.mode == "calibrate"
    untrained = default_decoder(paradigm, False)
    best = default_decoder(paradigm, is_calibration)
    folds = honest_folds(trials)
    first_training, _ = folds[0]
    training_blocks = len(np.unique(trials.block[first_training]))
    factory = DecoderFactory.for_trials(trials, paradigm, session.notes()["refresh_hz"])
    rows: list[dict[str, Any]] = []
    for name in dict.fromkeys([untrained, best]):
        decoder = factory.make(name)
        windows = _windows(trials, decoder)
        outcomes = cross_validate(decoder, trials, folds, [Rule(window) for window in windows])
        for window, outcome in zip(windows, outcomes, strict=True):
            rows.append(
                {
                    "decoder": name,
                    "train_blocks": training_blocks if decoder.learns() else 0,
                    "window": window,
                    "seconds": window,
                    "accuracy": outcome.accuracy,
                    "itr": outcome.itr,
                }
            )
    return [
        paragraph("Cross-validated on this session alone, with no source subjects."),
        image(figures.performance(rows), "Accuracy and ITR"),
        heading("Confusion matrix"),
        *_confusion(session, outcomes[-1], f"By {best}, at {windows[-1]:.1f} s."),
    ]


def _windows(trials: Trials, decoder: Decoder) -> list[float]:
    """Evenly spaced, up to all that the trials hold."""
    longest = (trials.eeg.shape[-1] - decoder.first_sample) / trials.sample_rate
    shortest = min(SHORTEST_WINDOW_SECONDS, longest)
    windows = np.linspace(0, longest, WINDOW_COUNT + 1)[1:]
    return windows[windows >= shortest].tolist()


def _confusion(session: RecordedSession, offline: Outcome, offline_caption: str) -> list[str]:
    """Of the live selections if there were any, and else of the `offline` ones."""
    live = [record for record in session.records if record.selection and record.meant is not None]
    if live:
        watched = np.array([record.meant for record in live])
        chosen = np.array([IDLE if record.chosen is None else record.chosen for record in live])
        caption = "As chosen live."
    else:
        watched = offline.watched
        chosen = offline.chosen
        caption = offline_caption
    matrix = figures.confusion(watched, chosen, len(session.paradigm.targets))
    return [paragraph(caption), image(matrix, "Confusion matrix")]
