"""`spell`, and all of `demo` but its participant."""

import contextlib
from argparse import Namespace
from typing import Any

from app.desktop.mirror import Desktop, Mirror, discard_typed_input, open_desktop
from app.flows.sitting import sit
from app.flows.spelling_plan import SpellingPlan, SpellOptions
from app.flows.spelling_session import SpellingSession
from app.flows.stage import Stage
from app.flows.tally import NO_RESPONSE
from app.flows.tasks import CUED, Task
from app.live import live_run
from app.options.freezing import frozen
from app.report.adapted import adapted_in_words
from app.session.connecting import AmplifierOptions, Connecting, StreamOptions
from app.terminal import Result, warn
from calibration.store.rig import Rig, read_rig
from paradigms import SpellerError, load_paradigm
from paradigms.errors import counted


def run(parsed: Namespace) -> Result:
    options = frozen(SpellOptions, parsed)
    paradigm = load_paradigm(options.paradigm or "jfpm40", slot_seconds=options.slot)
    stream = StreamOptions.of(frozen(AmplifierOptions, parsed))
    plan = SpellingPlan(options, paradigm, options.task(), warn)
    return spell(plan, stream, read_rig(options.live.folder, options.live.screen))


def spell(plan: SpellingPlan, stream: StreamOptions, rig: Rig, run_id: str | None = None) -> Result:
    options = plan.options
    spelling = SpellingSession(plan, rig)
    desktop = open_desktop() if options.live.send_keys else None
    focus = desktop.focus() if desktop else None
    with contextlib.ExitStack() as stack, live_run(options.live, run_id) as live:
        connecting = Connecting(live.engine, stream, plan.task.mode)
        stage = live.open_stage()
        stage.operator.update(
            title=" · ".join(filter(None, ("Spelling", options.decoding.subject)))
        )
        mirror = None
        if desktop:
            stack.callback(discard_typed_input)
            stack.callback(desktop.close)
            mirror = _mirror(stage, desktop, focus, plan.speller.draft.text)
        sit(stage, spelling, connecting, rig, mirror)
    summary = spelling.summary()
    return Result(summary, _in_words(summary, plan.task))


def _mirror(stage: Stage, desktop: Desktop, focus: object, text: str) -> Mirror:
    desktop.give_focus(focus)
    escape = stage.display.window.escape
    escape.wait_until_started()
    if escape.obstacle:
        raise SpellerError(
            "With --send-keys, Esc in another program must stop the flicker, and "
            f"{escape.obstacle}. Fix that (docs/rig.md), or leave --send-keys out."
        )
    return Mirror(desktop, text)


def _in_words(summary: dict[str, Any], task: Task) -> str:
    if summary["session"] is None:
        return "Stopped before the first trial. Nothing was stored."
    rows = [("Typed", summary["text"])]
    if task.mode != CUED and task.phrase not in (None, summary["text"]):
        rows.append(("Not finished", task.phrase))
    trials = counted(summary["trials"], "trial")
    pace = f"{summary['selections']} in {trials}, {summary['seconds']:.1f} s"
    if summary["accuracy"] is not None:
        pace += f"; {summary['accuracy']:.0%} correct, {summary['itr']:.0f} bit/min"
    rows.append(("Selections", pace))
    if summary["no_response"]:
        rows.append(("Response", NO_RESPONSE))
    rows += [
        ("Participant", summary["participant"]),
        ("Decoder", f"{summary['decoder']} ({summary['basis']})"),
        *adapted_in_words(summary["adapted"]),
        ("Frames", f"{summary['frames']} of flicker, {summary['late_frames']} late"),
        ("Session", summary["session"]),
    ]
    return "\n".join(f"{name + ':':14}{text}" for name, text in rows)
