"""The report's sections. Every text passes through `escape` on its way into the page."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np
from matplotlib.figure import Figure

from app.report import figures
from app.report.adapted import adapted, adapted_in_words
from calibration.acquisition.quality import assess
from calibration.evaluation.cross_validation import cross_validate
from calibration.evaluation.folds import honest_folds
from calibration.recordings.session import RecordedSession
from calibration.store.staging import staged
from calibration.training.factory import DecoderFactory
from decoders import Trials
from decoders.registry import default_decoder
from decoders.stopping.rule import Rule
from decoders.trials import IDLE
from paradigms import SpellerError, events

REPORT = "report.html"
MOST_QUALITY_SECONDS = 120
MOST_TRIALS = 400


def write_report(session: RecordedSession, path: Path) -> None:
    trials, problem = None, ""
    try:
        trials = session.trials().select(slice(MOST_TRIALS))
    except SpellerError as error:
        problem = _paragraph(str(error))
    body = [_table(_facts(session)), *map(_paragraph, session.skipped)]
    body += [
        "<h2>Frame timing</h2>",
        *_timing(session),
        "<h2>Signal quality</h2>",
        _quality(session),
    ]
    body.append("<h2>Response spectra</h2>")
    body.append(
        _image(figures.response_spectra(trials, session.paradigm), "Spectra") if trials else problem
    )
    body += _decoding(session, trials) if trials else []
    template = Template(Path(__file__).with_name("page.html").read_text("utf-8"))
    with staged(path) as draft:
        html = template.substitute(title="SSVEP session report", body="\n".join(body))
        draft.write_text(html, encoding="utf-8", errors="replace")


def _facts(session: RecordedSession) -> Iterator[tuple[str, object]]:
    settings, display, montage = session.settings, session.settings["display"], session.montage
    sync = "vertical sync" if display.get("vsync") else "paced by the clock, with no vertical sync"
    yield "Session", f"{settings.get('started', '')} {settings.get('mode', '')}".strip()
    yield "Subject", settings.get("subject") or "not named"
    yield "Participant", settings.get("participant") or "live"
    yield "Paradigm", f"{session.paradigm.name}, {len(session.paradigm.targets)} targets"
    yield (
        "Trials",
        f"{len(session.records)}, of which {sum(r.spoiled for r in session.records)} spoiled",
    )
    yield (
        "Screen",
        f"{display['refresh_hz']:.2f} Hz, {sync}; lag {1000 * session.lag_seconds:.1f} ms",
    )
    yield (
        "Amplifier",
        f"{montage.stream}, {session.measured_rate:g} Hz, {len(montage.labels)} channels",
    )
    yield from adapted_in_words(adapted([r.selection for r in session.records if r.selection]))
    for event in session.events:
        if event.name == events.BLOCK_END and event.fields.get("text"):
            yield "Typed", event.fields["text"]


def _timing(session: RecordedSession) -> list[str]:
    flickering = session.flip_refreshes[1:] > 0
    if not flickering.any():
        return [_paragraph("The file has no flip times of flicker.")]
    intervals = 1000 * np.diff(session.flip_times)[flickering]
    times = session.flip_times[1:][flickering] - session.flip_times[0]
    late = sum(record.late_frames for record in session.records)
    text = (
        f"Of {len(intervals)} frames of flicker, {late} were late ({late / len(intervals):.2%}). "
        f"The median interval is {np.median(intervals):.2f} ms."
    )
    figure = figures.frame_timing(times, intervals, session.settings["display"]["refresh_hz"])
    return [_paragraph(text), _image(figure, "Frame intervals")]


def _quality(session: RecordedSession) -> str:
    """Each electrode, judged as the wizard does, on two-second pieces across the session."""
    montage, values = session.montage, session.eeg.values
    length = round(2 * montage.sample_rate)
    firsts = np.unique(
        np.linspace(0, max(0, len(values) - length), MOST_QUALITY_SECONDS // 2).astype(int)
    )
    pieces = (montage.pick(values[first : first + length].T.astype(float)) for first in firsts)
    rows: list[Sequence[object]] = [("Electrode", "RMS, 5 to 45 Hz", "Share of the time")]
    for judged in zip(
        *(assess(piece, montage.names, montage.sample_rate) for piece in pieces), strict=True
    ):
        states, counts = np.unique([each.state for each in judged], return_counts=True)
        shares = ", ".join(
            f"{state} {n / len(judged):.0%}" for state, n in zip(states, counts, strict=True)
        )
        rows.append(
            (judged[0].name, f"{np.median([each.microvolts for each in judged]):.1f} µV", shares)
        )
    return _table(rows)


def _decoding(session: RecordedSession, trials: Trials) -> list[str]:
    paradigm, sections = session.paradigm, ["<h2>Accuracy and ITR against window length</h2>"]
    if not session.is_cued or (trials.target != IDLE).sum() < 2:
        return [
            *sections,
            _paragraph(
                "Accuracy and a confusion matrix need cued trials, and this session has too few."
            ),
        ]
    calibration = session.settings.get("mode") == "calibrate"
    names = dict.fromkeys(
        [default_decoder(paradigm, False), default_decoder(paradigm, calibration)]
    )
    rows, folds = [], honest_folds(trials)
    factory = DecoderFactory.for_trials(trials, paradigm, session.notes()["refresh_hz"])
    for name in names:
        decoder = factory.make(name)
        longest = (trials.eeg.shape[-1] - decoder.first_sample) / trials.sample_rate
        windows = [float(w) for w in np.linspace(0, longest, 6)[1:] if w >= min(0.2, longest)]
        outcomes = cross_validate(decoder, trials, folds, [Rule(window) for window in windows])
        blocks = len(np.unique(trials.block[folds[0][0]])) if decoder.learns() else 0
        rows += [
            {
                "decoder": name,
                "train_blocks": blocks,
                "window": w,
                "seconds": w,
                "accuracy": o.accuracy,
                "itr": o.itr,
            }
            for w, o in zip(windows, outcomes, strict=True)
        ]
    method = "Cross-validated on this session alone, with no source subjects."
    sections += [_paragraph(method), _image(figures.performance(rows), "Accuracy and ITR")]
    watched, chosen, how = (
        outcomes[-1].watched,
        outcomes[-1].chosen,
        f"By {name}, at {longest:.1f} s.",
    )
    if live := [
        record for record in session.records if record.selection and record.cue is not None
    ]:
        watched = np.array([record.cue for record in live])
        chosen, how = (
            np.array([IDLE if r.chosen is None else r.chosen for r in live]),
            "As chosen live.",
        )
    matrix = figures.confusion(watched, chosen, len(paradigm.targets))
    return [
        *sections,
        "<h2>Confusion matrix</h2>",
        _paragraph(how),
        _image(matrix, "Confusion matrix"),
    ]


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(rows: Iterable[Sequence[object]]) -> str:
    lines = (
        f"<th>{escape(str(first))}</th>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in rest)
        for first, *rest in rows
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    encoded = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
