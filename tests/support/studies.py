"""A study file, read as the command reads it."""

from app.arguments import build_parser
from app.commands.study import StudyOptions
from app.options.freezing import frozen
from app.study.conditions import Sitting
from app.study.file import read_study


def study_in(path, data, *words):
    parsed = build_parser().parse_args(["study", str(path), "--subject=P01", *words])
    options = frozen(StudyOptions, parsed, data=data)
    return read_study(path, Sitting("P01", options.live, options.amplifier), print)
