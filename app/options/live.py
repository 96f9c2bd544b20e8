"""The options of the commands that open a window or a stream."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from typing import Any

from app.argument_types import between, path, window
from app.options.shared import add_confidence, add_paradigm, count, seconds

LANGUAGE_MODEL = "HuggingFaceTB/SmolLM2-135M"


def _stream(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("EEG stream").add_argument
    add("--stream", metavar="NAME", help="its name or source id (the only EEG stream)")
    add("--board", metavar="NAME", help="a BrainFlow board instead: cyton, unicorn, synthetic...")
    add("--address", "--port", metavar="A", help="its serial port, MAC or IP address, or file")
    add("--master-board", metavar="NAME", help="which board made the file for playback_file")
    add("--labels", nargs="+", metavar="C", help='true names, in order or as OLD=NEW; "-" forgets')
    add("--channels", nargs="+", metavar="C", help="labels or numbers from 1 (the occipital ones)")
    add("--units", help="V, mV, uV, nV, or the microvolts in one count")
    add("--wait", **seconds(0.5, 600, 8), help="how long to search for it (8)")


def _contrast(add: Any) -> None:
    text = "the flicker's modulation depth (1)"
    add("--contrast", type=between(float, 0.05, 1), default=1.0, metavar="C", help=text)


def _timing(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("timing").add_argument
    add("--trigger", metavar="KIND:PORT", help="serial:COM3[@BAUD], cedrus:, bbtk: or parallel:")
    add("--onsets", metavar="CHANNEL", help="time trials by its triggers, or its photodiode")


def _sources(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--no-sources", action="store_true", help="use no source subjects")
    add("--leave-out", nargs="+", default=[], metavar="NAME", help="exclude these source subjects")


def _writing(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("classification").add_argument
    add("--decoder", metavar="D", help="see docs/decoders.md (the best for what is stored)")
    add("--alone", action="store_true", help="that decoder's own score picks every key")
    add("--window", type=window, metavar="SECONDS", help="a fixed length; no dynamic stopping")
    add_confidence(add)
    add("--longest", **seconds(0.5, 10, 4), help="the longest window (4, or a whole sequence)")
    add("--gap", **seconds(0.1, 30), help="the inter-trial interval (adapts to the person)")
    add("--continuous", action="store_true", help="never stop the flicker (for jfpm4)")
    add("--learn", action=BooleanOptionalAction, help="online adaptation (on, but in copying)")
    add = parser.add_argument_group("writing").add_argument
    add("--keyboard", metavar="K", help="writer, plain, full, or a TOML file")
    add("--predict", action=BooleanOptionalAction, help="letters and words (on, but in copying)")
    text = f"predict English with a pretrained model too: a name or a folder ({LANGUAGE_MODEL})"
    add("--language-model", nargs="?", const=LANGUAGE_MODEL, metavar="MODEL", help=text)
    add("--phrases", type=path, metavar="FILE", help="stored phrases, one a line")
    add("--speak-words", action="store_true", help="speak each word as it is finished")
    text = "the help key, and the alarm when no EEG comes (on, but for --copy and --phrase)"
    add("--alarm", action=BooleanOptionalAction, help=text)
    add("--speech-to", type=path, metavar="WAV", help="save speech instead of playing it")
    _contrast(add)
    add("--pause-after", **seconds(0, 1e6, 60), help="with no selection (60; 0 is never)")
    add("--seconds", type=between(float, 1, 1e6), help="end after about this long")
    text = "drop this share of the frames, as a test"
    add("--drop-frames", type=between(float, 0, 0.5), default=0, metavar="SHARE", help=text)


def _participant(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("participant").add_argument
    search = "the median time to find a key (demo: 0.5; simulate: at once)"
    add("--text", metavar="T", help="what to write")
    add("--replay", type=path, metavar="TRIALS.npz", help="stream this person's recorded trials")
    add("--search", **seconds(0, 10), help=search)
    add("--response", type=between(float, 0, 100), metavar="UV", help="SSVEP amplitude (6)")
    add("--harmonics", type=between(float, 0, 2), metavar="SIZE", help="0 for none (1)")
    add("--alpha", type=between(float, 0, 200), metavar="UV", help="alpha RMS (3)")
    add("--seed", **count(0, 2**31, 0), help="which person; all but 0 differ in those sizes (0)")
    add("--background", type=path, metavar="RECORDING", help="real EEG in place of the noise")
    span: dict[str, Any] = {"nargs": 2, "type": between(float, 0, 1e6), "metavar": ("AT", "FOR")}
    add("--rest", **span, help="look at no key, in seconds of the run")
    add("--close-eyes", **span, help="the same, with three times the alpha")
    add("--blink-every", **seconds(0.5, 1e6), help="blink that often")
    add("--clench-every", **seconds(1, 1e6), help="clench the jaw that often")


def add_demo(parser: ArgumentParser) -> None:
    add_paradigm(parser, "jfpm40, or that of --replay")
    _participant(parser)
    _writing(parser)


def add_spell(parser: ArgumentParser) -> None:
    add_paradigm(parser, "jfpm40")
    add = parser.add_argument
    add("--subject", metavar="S", help="whose profile and words to use")
    add("--copy", metavar="TEXT", help="cue each key of this text once, then end")
    add("--phrase", metavar="TEXT", help="show this text, to be copied with errors corrected")
    add("--resume", action="store_true", help="go on with this person's last text")
    add("--check-first", action="store_true", help="show the electrodes and try the sound first")
    add("--send-keys", action="store_true", help="also type into the program that has the focus")
    add("--choose-stream", action="store_true", help="ask in the window if there are several")
    _sources(parser)
    _stream(parser)
    _timing(parser)
    _writing(parser)


def add_calibrate(parser: ArgumentParser) -> None:
    add_paradigm(parser, "jfpm40")
    add = parser.add_argument
    add("--subject", metavar="S", help="who is calibrating (the wizard asks)")
    add("--blocks", **count(1, 50, 1), help="how many (1)")
    add("--targets", **count(1, 1024), help="cue only so many, well spread")
    add("--window", **seconds(0.5, 10), help="of flicker (2, or a whole sequence)")
    add("--gap", **seconds(0.1, 30, 0.8), help="the cue's duration (0.8)")
    add("--idle", **count(0, 40, 2), help="idle trials a block (2)")
    _contrast(add)
    add("--decoder", metavar="D", help="also train this one; fb-tcnn is then stored")
    _sources(parser)
    _stream(parser)
    _timing(parser)


def add_study(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=path, metavar="FILE", help="the study, as TOML; see docs/study.md")
    add("--subject", required=True, metavar="S", help="who takes part")
    add("--number", **count(1, 10**6), help="their place in the counterbalancing (the first free)")
    add("--accept-change", action="store_true", help="go on although the file has changed")
    add("--choose-stream", action="store_true", help="ask in the window if there are several")
    _stream(parser)
    _timing(parser)


def add_check(parser: ArgumentParser) -> None:
    add_paradigm(parser, "mfsc160, the heaviest to draw")
    add = parser.add_argument
    add("--photodiode", metavar="CHANNEL", help="measure and store the screen's lag")
    add("--gamma", type=between(float, 0.5, 4), metavar="G", help="store the screen's gamma")
    _stream(parser)


def add_simulate(parser: ArgumentParser) -> None:
    _participant(parser)
    add = parser.add_argument
    add("--then", nargs="+", default=[], metavar="KEY", help="keys, text:WORDS or mend:OLD=NEW")
    add("--look", nargs="+", **count(0, 1023), help="the targets to look at, in turn")
    add("--slip", **count(1, 10**6), help="press a wrong Nth key")
    add("--name", "--stream", default="ssvep-speller-participant", help="of the stream")
    add("--paradigm", help=SUPPRESS)
    add("--seconds", **seconds(0, 1e6), help="end after this long (at Ctrl-C)")
    add("--local", action="store_true", default=SUPPRESS, help="even if LSL has a settings file")
    add = parser.add_argument_group("amplifier, and its faults").add_argument
    add("--rate", type=between(float, 100, 4000), default=250, metavar="HZ", help="the true rate")
    add("--declared-rate", type=between(float, 0, 1e5), metavar="HZ", help="the rate it claims")
    add("--lag", **seconds(0, 0.2), help="adds a Photodiode channel")
    add("--burst", **seconds(0, 0.5, 0), help="send bursts this long, stamped on arrival")
    add("--clock", choices=("lsl", "unix"), default="lsl", help="of the stamps")
    add("--reset-at", **seconds(0, 1e6), help="the clock jumps back then")
    add("--units", choices=("uV", "mV", "V", "counts"), default="uV", help="of the samples")
    add("--hide-units", action="store_true", help="do not declare them")
    add("--offset", type=between(float, 0, 1e6), default=0, metavar="UV", help="of the electrodes")
    add("--mains", type=between(float, 40, 70), default=50, metavar="HZ", help="of the hum (50)")
    add("--labels", choices=("plain", "decorated", "none"), default="plain", help="of the channels")
    add("--channel-count", **count(1, 1000), help="fewer or more electrodes")
    add("--extra-channels", action="store_true", help="a trigger, a counter, an accelerometer")
    for fault in ("flat", "railed", "nan", "bridged"):
        add(f"--{fault}", nargs="+", metavar="C", help=f"these electrodes are {fault}")
    add("--average-reference", action="store_true", help="makes the data rank-deficient")
    add("--lose-every", **seconds(0.2, 1e6), help="lose 0.1 s that often")
    span = between(float, 0, 1e6)
    add("--outage", nargs=2, type=span, metavar=("AT", "FOR"), help="the stream dies and returns")
    add("--stall", nargs=2, type=span, metavar=("AT", "FOR"), help="samples wait, and come late")
    add("--wander", **seconds(0, 0.3, 0), help="each trial's stamps are early by up to this")
