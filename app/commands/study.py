"""`study`: what is left of a person's next day."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.flows.options import LiveOptions
from app.live import live_run
from app.options.freezing import frozen
from app.session.connecting import AmplifierOptions, StreamOptions
from app.study.conditions import Sitting
from app.study.day import StudyDay
from app.study.file import Study, read_study
from app.study.ledger import Ledger
from app.terminal import Result, warn
from calibration.store.folder import person_key
from calibration.store.rig import read_rig
from paradigms import SpellerError
from paradigms.errors import counted


@dataclass(frozen=True)
class StudyOptions:
    live: LiveOptions
    amplifier: AmplifierOptions
    file: Path
    subject: str
    number: int | None
    accept_change: bool
    choose_stream: bool


def run(parsed: Namespace) -> Result:
    options = frozen(StudyOptions, parsed)
    subject = options.subject.strip()
    data = options.live.folder
    # A fault of the command line is not to be blamed on the file.
    person_key(subject)
    StreamOptions.of(options.amplifier)
    study = read_study(options.file, Sitting(subject, options.live, options.amplifier), warn)
    ledger = Ledger(data, study)
    if ledger.is_changed() and not options.accept_change:
        raise SpellerError(
            f'{options.file} has changed since the last session of the study "{study.name}". Undo '
            "the change, give the study a new name, or pass --accept-change to go on with it."
        )
    number = ledger.number_of(subject, options.number)
    day_number = ledger.next_day(subject, number)
    summary: dict[str, Any] = {"study": study.name, "subject": subject, "number": number}
    summary |= {"day": day_number, "days": study.days, "order": [], "sessions": []}
    summary |= {"steps_left": 0, "finished": True}
    if day_number is None:
        return Result(summary, f'{subject} has finished the study "{study.name}". Nothing was run.')
    day = StudyDay(study, ledger, subject, number, day_number)
    rig = read_rig(data, options.live.screen)
    with live_run(options.live) as live:
        day.run(live.open_stage(), rig, options.choose_stream)
    ledger.catch_up()
    summary["order"] = day.order
    summary["sessions"] = [str(folder) for folder in day.sessions if folder.exists()]
    summary["steps_left"] = len(day.steps_left())
    summary["finished"] = not day.steps_left()
    return Result(summary, _in_words(summary, study))


def _in_words(summary: dict[str, Any], study: Study) -> str:
    if summary["steps_left"]:
        left = f"{counted(summary['steps_left'], 'step')} of this day. The same command goes on."
    elif summary["day"] < study.days:
        left = f"{counted(study.days - summary['day'], 'day')}. The same command runs the next."
    else:
        left = "Nothing."
    return "\n".join(
        [
            f"Study:        {study.name}, day {summary['day']} of {study.days}",
            f"Person:       {summary['subject']}, number {summary['number']}",
            f"Order:        {', '.join(summary['order'])}",
            f"Sessions:     {len(summary['sessions'])} from this run",
            f"Left:         {left}",
        ]
    )
