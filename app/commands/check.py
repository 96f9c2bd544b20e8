"""`check`: is this rig ready? Each finding is fine, a warning, or a fault, with its remedy."""

import sys
from argparse import Namespace
from dataclasses import asdict, dataclass

from app.checks import computer
from app.checks.amplifiers import AmplifierCheck
from app.checks.findings import FAULT, Finding
from app.checks.screen import ScreenCheck
from app.flows.options import LiveOptions
from app.options.freezing import frozen
from app.session.connecting import AmplifierOptions, StreamOptions
from app.terminal import Result, warn
from calibration.store.rig import read_rig
from paradigms import load_paradigm
from stimuli.lsl_scope import set_scope


@dataclass(frozen=True)
class CheckOptions:
    live: LiveOptions
    amplifier: AmplifierOptions
    paradigm: str | None
    slot: float | None
    photodiode: str | None
    gamma: float | None


def run(parsed: Namespace) -> Result:
    options = frozen(CheckOptions, parsed)
    live = options.live
    set_scope(live.local)
    language = live.texts.language
    paradigm = load_paradigm(options.paradigm or "mfsc160", slot_seconds=options.slot)
    amplifiers = AmplifierCheck(StreamOptions.of(options.amplifier), live.folder)
    screen = ScreenCheck(live, paradigm, read_rig(live.folder, live.screen))

    folder = computer.data_folder(live.folder)
    findings = [computer.installation(), folder]
    if options.gamma and folder.level != FAULT:
        findings.append(screen.store_gamma(options.gamma))
    findings += [computer.speech(language), computer.alarm()]
    findings += amplifiers.run(is_needed=options.photodiode is not None)
    findings += screen.run(amplifiers, options.photodiode)

    faults = [finding.text for finding in findings if finding.level == FAULT]
    if faults and (live.json or not sys.stderr.isatty()):
        warn("\n".join(faults))
    summary = {
        "screen": screen.figures,
        "streams": amplifiers.figures,
        "lag_seconds": screen.lag_seconds(amplifiers.used_stream),
        "gamma": screen.rig.gamma,
        "fit": not faults,
        "findings": [asdict(finding) for finding in findings],
    }
    return Result(summary, _in_words(findings, is_ready=not faults), 1 if faults else 0)


def _in_words(findings: list[Finding], is_ready: bool) -> str:
    lines = [f"{finding.level:8}{finding.topic}: {finding.text}" for finding in findings]
    verdict = "This rig is ready." if is_ready else "This rig is not ready. Fix each fault above."
    return "\n".join([*lines, "", verdict])
