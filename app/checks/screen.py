"""The screen's refresh under load, and with a photodiode its lag."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from app.checks.amplifiers import AmplifierCheck, timeline_of
from app.checks.findings import FAULT, FINE, WARNING, Finding
from app.engine.channels import described_by_user
from app.flows.checking import flash_patch
from app.flows.opening import require_fast_screen
from app.flows.options import LiveOptions
from app.flows.stage import Interrupted, Stage
from app.live import open_display
from app.terminal import stop_requests
from calibration.acquisition.eeg_input import first_chunks
from calibration.acquisition.labels import channel_row
from calibration.acquisition.photodiode import measure_lag
from calibration.acquisition.timing import measure_rate, working_rate
from calibration.store.rig import Rig, write_rig
from paradigms import Paradigm, SpellerError
from stimuli.clock import NOTICEABLE_LATE_SHARE, SPOILING_LATE_SHARE
from stimuli.outlets import Outlets
from stimuli.screen_check import Refresh
from stimuli.window import Window

LOAD_SECONDS = 3.0


class ScreenCheck:
    """After `run`, `figures` describes the screen, unless it could not be measured."""

    def __init__(self, options: LiveOptions, paradigm: Paradigm, rig: Rig) -> None:
        self.rig = rig
        self.figures: dict[str, Any] | None = None
        self._options = options
        self._paradigm = paradigm
        self._is_full_screen = options.size is None

    def lag_seconds(self, stream: str | None) -> float:
        """What a session with that amplifier would allow for."""
        return self.rig.as_used(self._is_full_screen, stream or "").lag_seconds

    def store_gamma(self, gamma: float) -> Finding:
        self._store(replace(self.rig, gamma=gamma))
        return Finding("Gamma", FINE, f"{gamma:g} is stored for this screen.")

    def run(self, amplifiers: AmplifierCheck, photodiode: str | None) -> list[Finding]:
        findings = []
        topic = "Screen"
        try:
            with contextlib.ExitStack() as stack:
                stage = self._open_stage(stack, with_outlets=photodiode is not None)
                findings += self._measure(stage)
                if photodiode:
                    topic = "Photodiode"
                    findings.append(self._measure_lag(stage, amplifiers, photodiode))
        except SpellerError as error:
            findings.append(Finding(topic, FAULT, str(error)))
        except Interrupted:
            findings.append(Finding(topic, WARNING, "Stopped before it was measured."))
        return findings

    def _open_stage(self, stack: contextlib.ExitStack, with_outlets: bool) -> Stage:
        """A simulated participant's photodiode sees the patch through the outlets."""
        outlets = stack.enter_context(contextlib.closing(Outlets())) if with_outlets else None
        display = stack.enter_context(contextlib.closing(open_display(self._options, outlets)))
        interrupted = stack.enter_context(stop_requests())
        return Stage(display, unattended=self._options.yes, interrupted=interrupted)

    def _measure(self, stage: Stage) -> list[Finding]:
        window = stage.display.window
        refresh = stage.display.use(self._paradigm, self.rig.gamma, seconds=LOAD_SECONDS)
        self.figures = {
            "refresh_hz": refresh.hz,
            "jitter_ms": refresh.jitter_ms,
            "late_share": refresh.late_share,
            "size": window.size,
            "vsync": window.options.vsync,
            "renderer": window.renderer,
        }
        require_fast_screen(stage, self._paradigm, refresh.hz)
        return [_judge_refresh(window, refresh), *_caveats(window)]

    def _measure_lag(self, stage: Stage, amplifiers: AmplifierCheck, channel: str) -> Finding:
        with contextlib.closing(amplifiers.open()) as eeg_input:
            stream = eeg_input.stream
            described = described_by_user(eeg_input, self._options.folder, None)
            row = channel_row(channel, [label for label, _, _ in described])
            assert stage.display.outlets is not None
            stage.display.outlets.simulated = bool(eeg_input.participant)
            if amplifiers.options.board:
                # A board's clock is read from the samples that are pulled as they arrive.
                first_chunks(eeg_input)
            flashes = flash_patch(stage, ("·",) * len(self._paradigm.targets))
            # The input has buffered it all, so the flashes had the processor to themselves.
            chunks = eeg_input.pull()
        if not chunks:
            raise SpellerError(f"{stream} stopped during the flashes. Restart it, and try again.")
        measured = measure_rate(np.concatenate([chunk.times for chunk in chunks]))
        timeline = timeline_of(eeg_input, chunks, working_rate(stream.nominal_rate, measured))
        lag, spread = measure_lag(timeline, row, flashes)
        self._store(self.rig.with_lag(self._is_full_screen, stream.name, round(lag, 5)))
        return Finding(
            "Photodiode",
            FINE,
            f"Light follows a flip by {1000 * lag:.1f} ± {1000 * spread:.1f} ms. Sessions with "
            "this screen, window mode and amplifier will allow for it.",
        )

    def _store(self, rig: Rig) -> None:
        self.rig = rig
        write_rig(self._options.folder, self._options.screen, rig)


def _judge_refresh(window: Window, refresh: Refresh) -> Finding:
    width, height = window.size
    text = (
        f"{width}x{height} at {refresh.hz:.2f} Hz, jitter {refresh.jitter_ms:.2f} ms, "
        f"{refresh.late_share:.1%} late frames."
    )
    if refresh.late_share <= NOTICEABLE_LATE_SHARE:
        return Finding("Screen", FINE, text)
    level = FAULT if refresh.late_share > SPOILING_LATE_SHARE else WARNING
    remedy = "Close other programs, turn power saving off, or use a smaller --size."
    return Finding("Screen", level, f"{text} {remedy}")


def _caveats(window: Window) -> list[Finding]:
    findings = []
    window.escape.wait_until_started()
    if window.escape.obstacle:
        text = (
            f"It is not heard in other windows: {window.escape.obstacle}. The flicker will pause "
            "while another window has the focus."
        )
        findings.append(Finding("Esc", WARNING, text))
    if not window.options.vsync:
        text = "Frames are paced by the clock. For real use, drop --no-vsync."
        findings.append(Finding("Screen", WARNING, text))
    return findings
