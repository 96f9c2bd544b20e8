"""The options of the commands that work on stored files."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction

from app.argument_types import between, path, size, window
from app.options.shared import FILES, add_confidence, count, seconds

EXPORT_FORMATS = ("bids", "fif", "edf", "mat", "npz", "csv", "zip")
SESSION_HELP = 'a session\'s folder, an .xdf file, or "latest"'


def add_export(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sessions", nargs="+", metavar="SESSION", help=f'{SESSION_HELP}; for bids, many or "all"')
    add("--study", type=path, metavar="FILE", help="only the sessions of this study")
    add("--to", required=True, choices=EXPORT_FORMATS, help="the format")
    add("--out", required=True, type=path, metavar="PATH", help="a file; for bids, a folder")
    add("--anonymise", "--anonymize", action="store_true", help="no names, dates or typed text")
    add("--overwrite", action="store_true", help="replace the file; in BIDS, these sessions")
    add("--whole", action="store_true", help="npz, mat: keep each trial at its own length")
    add("--units", help="V, mV, uV, nV, or the microvolts in one count")
    add("--onsets", metavar="CHANNEL", help="time trials by its triggers, or its photodiode")
    add("--label", metavar="TEXT", help="the BIDS subject label (made from the name)")
    add("--session-label", metavar="TEXT", help="the BIDS session label (the day)")


def add_results(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sessions", nargs="*", metavar="SESSION", help=f"{SESSION_HELP} (all)")
    add("--study", type=path, metavar="FILE", help="only the sessions of this study")
    add("--out", type=path, metavar="FOLDER", help="for the table and the page (DATA/results)")
    add("--overwrite", action="store_true", help="replace those two files in --out")


def add_people(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="the person to change")
    add("--source", action=BooleanOptionalAction, help="whether they serve as a source subject")
    add("--forget-learned", action="store_true", help="restore the profile as it was calibrated")
    add("--forget-words", action="store_true", help="erase the words learned from them")
    text = "erase all that tells what they wrote: words, learned selections and spelling sessions"
    add("--forget-text", action="store_true", help=text)
    add("--remove-run", "--remove-import", metavar="RUN", help="erase one import or calibration")
    add("--remove", action="store_true", help="erase their profile; their sessions stay")


def add_import(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", **FILES, help="recordings, or FILE=TARGET; docs/import.md has the formats")
    add("--window", **seconds(0.2, 30), help="of a trial (2)")
    _add_reading(parser)


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--subject", metavar="S", help="whose they are (each file's own name)")
    add("--as-labelled", action="store_true", help="use it even if the labels seem not to fit")
    add("--slot", type=float, metavar="SECONDS", help="a sequence's slot length")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--paradigm", metavar="P", help="a built-in name or a TOML file (the files' own)")
    text = "of the flicker, for targets 0, 1 and so on"
    add("--frequencies", nargs="+", type=between(float, 0.1, 200), metavar="HZ", help=text)
    add = parser.add_argument_group("trials").add_argument
    add("--markers", nargs="+", metavar="TEXT=TARGET", help="which markers begin which target")
    add("--label-column", metavar="NAME", help="what is being watched; a name, or a number from 1")
    text = "a file of events; for an array also POSITIONS,CODES or the variable of its labels"
    add("--events", metavar="FILE", help=text)
    add("--split", **seconds(0.2, 30), help="cut each stretch of one target into such trials")
    add("--after", **seconds(-30, 30, 0), help="flicker begins so long after a marker")
    add("--onsets", metavar="CHANNEL", help="time trials by its triggers, or its photodiode")
    add = parser.add_argument_group("EEG").add_argument
    add("--stream", metavar="NAME", help="which stream of an XDF file, by name or number")
    add("--labels", nargs="+", metavar="C", help="the channels' names, in order or as OLD=NEW")
    add("--channels", nargs="+", metavar="C", help="labels or numbers from 1 (the occipital ones)")
    add("--units", help="V, mV, uV, nV, or the microvolts in one count")
    add("--rate", type=between(float, 50, 20_000), metavar="HZ", help="the true sample rate")
    add = parser.add_argument_group("arrays (.mat, .npy, .npz)").add_argument
    add("--variable", metavar="NAME", help="which array (the largest)")
    add("--axes", nargs="+", metavar="AXIS", help="from: block, trial, target, channel, sample")
    add("--onset", type=between(int, 0, 10**7), metavar="SAMPLE", help="of the flicker, from 0")
    add("--codes", type=path, metavar="MAT", help="reqCodeword.mat, for the public MFSC files")


def add_evaluate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", **FILES, help="any that import reads, or FILE=TARGET")
    add("--decoder", nargs="+", metavar="D", help="those to compare (the paradigm's default)")
    text = 'data lengths, or "dynamic" (1 or a whole code; dynamic with --in-order)'
    add("--window", nargs="+", type=window, metavar="SECONDS", help=text)
    add("--train-blocks", nargs="+", **count(0, 1000), help="how many to train on (all but one)")
    add("--in-order", action="store_true", help="each trial in turn, adapting as spelling does")
    add("--rest", action="store_true", help="count the keys that continuous EEG at rest would type")
    add("--profile", **FILES, help="the calibration for --in-order or --rest")
    add("--sources", nargs="*", type=path, metavar="FILE", help="source subjects (the other files)")
    add_confidence(add)
    add("--gap", **seconds(0, 30, 0.5), help="the gaze shift in the ITR (0.5)")
    add("--csv", type=path, metavar="PATH", help="also write the table here")
    add("--plot", type=path, metavar="PATH", help="also draw it, as .png, .svg or .pdf")
    add("--overwrite", action="store_true", help="replace those files")
    add("--jobs", **count(1, 1024), help="processes (one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("limits").add_argument
    add("--targets", **count(1, 1024), help="calibrate only so many, and test all")
    add("--draw-sources", **count(1, 1024), help="so many source subjects, drawn at random")
    add("--seed", **count(0, 2**31, 0), help="of that draw (0)")
    add("--bands", **count(1, 12), help="sub-bands of the filter bank")
    _add_reading(parser)


def add_report(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("session", nargs="?", default="latest", metavar="SESSION", help=SESSION_HELP)
    add("--out", type=path, metavar="PATH", help="(report.html beside the recording)")
    add("--overwrite", action="store_true", help="replace what is at --out")


def add_redecode(parser: ArgumentParser) -> None:
    parser.add_argument("session", metavar="SESSION", help=SESSION_HELP)


def add_paradigms(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="a built-in name or a TOML file")
    add("--size", type=size, default=SUPPRESS, metavar="WxH", help="of the screen (1920x1080)")
    add("--keyboard", metavar="K", help="whose labels to show (that of --copy)")
