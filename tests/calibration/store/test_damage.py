"""Power cuts and damaged files: the commands go on, and nothing that was whole is lost."""

import contextlib
import errno
import io
import os
import shutil
from collections import Counter
from itertools import count

import numpy as np
import pytest

from app.arguments import build_parser
from app.cli import main
from app.commands import export, import_
from app.flows.settings import remember, remembered
from app.flows.spelling_plan import SpellingPlan, SpellOptions
from app.options.freezing import frozen
from app.terminal import warn
from app.writing import keeping
from app.writing.habits import Habits
from benchmarks.support.engine import Sitting
from benchmarks.support.streams import Stream
from benchmarks.support.synthetic import simulated_blocks
from calibration.recordings.session import read_session
from calibration.recordings.writers.archive import write_zip
from calibration.store.files import read_arrays, read_json, write_json
from calibration.store.folder import DataFolder
from calibration.store.models import model_path, save_selector
from calibration.store.people import CALIBRATED, LEARNED, Person
from calibration.store.rig import Rig, read_labels, read_rig, write_labels, write_rig
from calibration.store.trials_file import write_trials_file
from calibration.training.recovery import recover_calibrations
from calibration.training.source_cache import SourceCache
from calibration.training.stored_fits import fit_once, fit_path
from decoders import make_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError, keyboards, load_paradigm

PARADIGM = load_paradigm("jfpm4")
CALIBRATION = "2020-01-01_000000_calibrate"
RIG = {"sample_rate": 125.0}
TRIALS = simulated_blocks(PARADIGM, 1, seconds=1, **RIG)
SHORT, LONG = (Stream(PARADIGM, targets, **RIG) for targets in ([1], [2, 0, 3, 1]))


PARSER = build_parser()
_keyboards = {}


def store_a_network(data, trials=TRIALS):
    decoder = make_decoder("etrca", PARADIGM, 125)
    path = fit_path(Person.named(data, "Zoë"), PARADIGM, "etrca")
    fit_once(path, decoder, [trials], lambda: decoder.restore({"weights_": np.ones(3)}))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A data folder with a file of each kind."""
    data = DataFolder(tmp_path_factory.mktemp("whole") / "data")
    LONG.record(data.new_session("x").with_name(CALIBRATION) / "recording.xdf", subject="Zoë")
    person = Person.named(data, "Zoë")
    person.add(CALIBRATED, "first", TRIALS, {})
    person.keep_pace("simulated jfpm4", 1.0)
    other = simulated_blocks(PARADIGM, 1, seconds=1, seed=1, **RIG)
    Person.named(data, "other").add(CALIBRATED, "first", other, {})
    keeping.add_habits(data, "Zoë", Habits.of("hello there"))
    remember(data, {"choice": "spell"}), remember(data, {"language": "de"}, "Zoë")
    write_rig(data, 0, Rig(gamma=2.2)), store_a_network(data)
    Sitting(data, LONG, "Zoë").run()
    return data.root


def fresh(whole, cli):
    shutil.rmtree(cli.data, ignore_errors=True)
    return DataFolder(shutil.copytree(whole, cli.data))


def contents(root):
    return {path: path.read_bytes() for path in sorted(root.rglob("*")) if path.is_file()}


def use(cli, data, capfd, exported):
    """All that `spell` does with the data folder, and the other commands. Returns what was said."""
    words = "spell", "--subject", "Zoë", "--resume", "--language", "fi", "--data", str(data.root)
    options = frozen(SpellOptions, PARSER.parse_args(words))
    SpellingPlan(options, PARADIGM, options.task(), warn)
    read_rig(data, 0), read_labels(data, "cyton", 8), remembered(data), remembered(data, "Zoë")
    store_a_network(data)
    sitting = Sitting(data, SHORT, "Zoë", learn=False).run()
    assert sitting.chosen == [1]
    said = sitting.notices + capfd.readouterr().err
    assert {"Zoë", "other"} <= {person["name"] for person in cli("people")["people"]}
    said += cli.warnings
    said += str([row for row in cli("sessions")["sessions"] if row["state"] != "whole"])
    cli("export", exported, "--to", "csv", "--out", data.root.parent / "a.csv", "--overwrite")
    return said


@pytest.fixture(autouse=True)
def without_what_is_slow_and_reads_no_data(monkeypatch):
    """A whole language, the keyboard's pages and the parser would take most of the time."""

    def load_once(*arguments, **options):
        key = repr((arguments, options))
        if key not in _keyboards:
            _keyboards[key] = keyboards.load_keyboard(*arguments, **options)
        return _keyboards[key]

    monkeypatch.setattr("wordfreq.get_frequency_list", lambda *_: [["hei", "sana"]])
    monkeypatch.setattr("app.writing.speller.load_keyboard", load_once)
    monkeypatch.setattr("app.cli.build_parser", lambda: PARSER)


def emptied(content, random):
    return b""


def truncated(content, random):
    return content[: random.integers(1, len(content) - 1)]


def garbled(content, random):
    start, length = random.integers(len(content)), 1 + len(content) // 8
    return (content[:start] + random.bytes(length) + content[start + length :])[: len(content)]


@pytest.mark.parametrize("harm", [emptied, truncated, garbled])
def test_each_stored_file_in_turn_is_damaged(whole, cli, capfd, harm):
    random, names = np.random.default_rng(20), [p.relative_to(whole) for p in contents(whole)]
    assert len(names) >= 18
    for name in names:
        data = fresh(whole, cli)
        path = data.root / name
        path.write_bytes(harm(path.read_bytes(), random))
        before = contents(data.root)
        intact = next(session for session in data.sessions() if session != path.parent)
        said, after = use(cli, data, capfd, intact), contents(data.root)
        # The cache is worked out anew when a source is lost.
        kept = [content for p, content in before.items() if p == path or p.parent != data.cache]
        assert not Counter(kept) - Counter(after.values()), name
        if path.suffix != ".xdf" and not path.name.startswith("decoder"):
            assert f"{path.name}.damaged" in said, name


def test_an_empty_file_of_learned_trials_costs_only_those(whole, cli):
    data = fresh(whole, cli)
    (path,) = data.person("Zoë").glob("learned/*.npz")
    path.write_bytes(b"")
    (person,) = cli("people", "Zoë")["people"]
    assert (person["blocks"], person["learned"], person["words"]) == ({"jfpm4": 1}, 0, 2)
    assert person["damaged"] == [f"{path}.damaged"] and path.name in cli.warnings


def test_a_damaged_recording_is_listed_and_exported_as_far_as_it_goes_or_named(whole, cli, capfd):
    random, data = np.random.default_rng(1), fresh(whole, cli)
    path, out = data.find_session("latest"), cli.data.parent / "a.npz"
    content = path.read_bytes()
    places = [*random.integers(4, 5000, 40), *random.integers(len(content), size=20)]
    for place in places:
        path.write_bytes(content[:place] + random.bytes(2) + content[place + 2 :])
        assert len(cli("sessions")["sessions"]) == 2
        words = ["export", "latest", "--to=npz", f"--out={out}", "--overwrite"]
        assert not main([*words, f"--data={cli.data}"]) or path.name in capfd.readouterr().err


class PowerCut(BaseException):
    pass


@contextlib.contextmanager
def cut_at(step, root):
    """Stops before that change to the disk. Files lose half of what had not been flushed."""
    steps, flushed, before = count(), set(), contents(root)

    def watched(name):
        function = getattr(os, name)

        def call(*given, **options):
            if next(steps) >= step:
                raise PowerCut
            if name == "fsync":
                flushed.add(os.fstat(given[0]).st_ino)
            return function(*given, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(PowerCut):
        for name in ("mkdir", "fsync", "replace", "rename", "unlink", "rmdir"):
            patch.setattr(os, name, watched(name))
        yield lambda: next(steps) <= step
    for path, content in contents(root).items():
        if content not in before.values() and path.stat().st_ino not in flushed:
            path.write_bytes(content[: len(content) // 2])


def writes(cli, tmp_path):
    """Every kind of write to the data folder. Each first gets ready, and then gives the write."""
    data, more = DataFolder(cli.data), simulated_blocks(PARADIGM, 1, seconds=1, seed=2, **RIG)
    person, selector = (
        Person.named(data, "Zoë"),
        Selector(make_decoder("cca", PARADIGM, 125), Rule()),
    )
    write_trials_file(tmp_path / "new.npz", more)
    foreign = Stream(PARADIGM, [3, 2], **RIG).record(tmp_path / "lab" / "recording.xdf")
    write_zip(read_session(foreign), tmp_path / "lab.zip")

    def command(module, *words):
        options = PARSER.parse_args([*map(str, words), f"--data={cli.data}"])
        return lambda: module.run(options)

    def unfinished():
        (person.folder / "unfinished").mkdir()
        (person.folder / "unfinished" / CALIBRATION).touch()

    def ordered():
        write_trials_file(person.folder / LEARNED / "old.npz", more)

    def recorded():
        SHORT.record(data.new_session("spell") / "recording.xdf")

    new = "import", tmp_path / "new.npz"
    return {
        "card": (None, lambda: person.register(source=False)),
        "newcomer": (None, lambda: Person.named(data, "new").add(CALIBRATED, "a", more, {})),
        "calibration": (None, lambda: person.add(CALIBRATED, "first", more, {})),
        "learned": (None, lambda: person.add(LEARNED, data.sessions()[-1].name, more, {})),
        "migration": (ordered, lambda: person.runs(LEARNED)),
        "recovery": (unfinished, lambda: recover_calibrations(data, person, print)),
        "pace": (None, lambda: person.keep_pace("on jfpm4", 2.0)),
        "words": (None, lambda: keeping.add_habits(data, "Zoë", Habits.of("more words"))),
        "text": (None, lambda: keeping.save_text(data.sessions()[-1], "Zoë", "more")),
        "decoder": (None, lambda: save_selector(model_path(data.sessions()[-1], 9), selector)),
        "recording": (None, recorded),
        "settings": (None, lambda: remember(data, {"language": "fr"}, "Zoë")),
        "rig": (None, lambda: write_labels(data, "cyton", 8, {"ch1": "Oz"})),
        "network": (None, lambda: store_a_network(data, more)),
        "cache": (None, lambda: SourceCache(data.cache, PARADIGM).mislabelled([more])),
        "import again": (command(import_, *new), command(import_, *new, "--subject", "b")),
        "import a session": (None, command(import_, "import", tmp_path / "lab.zip")),
        "export": (
            None,
            command(export, "export", "latest", "--to=csv", f"--out={data.root}/exports/a.csv"),
        ),
    }


@pytest.mark.slow
# A program that is cut off closes no file.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_each_write_is_interrupted_at_each_of_its_steps(whole, cli, capfd, tmp_path):
    used = set()
    untouched = contents(fresh(whole, cli).root)
    for name, (prepare, write) in writes(cli, tmp_path).items():
        for step in count():
            data = fresh(whole, cli)
            prepare and prepare()
            before, finished = contents(data.root), False
            with cut_at(step, data.root) as is_powered:
                write()
                finished = is_powered()
            after = contents(data.root)
            in_place = {p: c for p, c in after.items() if ".partial" not in str(p)}
            for path, content in before.items():
                assert content in after.values() or path in after or not content, (name, step)
            for path in in_place:
                read = {".json": read_json, ".npz": read_arrays}.get(path.suffix)
                assert not read or read(path)["version"] == 1, (name, step)
            if name == "recovery":
                assert any(path.stem == CALIBRATION for path in in_place), step
            # Steps that leave the same files behind are tried once, whichever write they are of.
            changed = [(p.parent, len(c)) for p, c in in_place.items() if untouched.get(p) != c]
            littered = {str(path).partition(".partial")[0] for path in after.keys() - in_place}
            state = (*changed, *sorted(untouched.keys() - in_place), *sorted(littered))
            if state not in used:
                used.add(state)
                assert "damaged" not in use(cli, data, capfd, CALIBRATION) or name == "recording"
            if finished:
                assert step > 2 and after != before, name
                break


@pytest.mark.parametrize("name", ["words.json", "person.json", "trials/first.npz"])
def test_a_file_that_is_locked_for_now_is_neither_set_aside_nor_replaced(
    whole, cli, monkeypatch, name
):
    data = fresh(whole, cli)
    path, before = data.person("Zoë") / name, contents(data.root)

    def locked(file, *given, real=io.open, **options):
        if str(file) == str(path):
            raise PermissionError(errno.EACCES, "It is in use")
        return real(file, *given, **options)

    with monkeypatch.context() as patch:
        patch.setattr(io, "open", locked)
        assert "Zoë" in [person["name"] for person in cli("people")["people"]]
        assert "in use" in cli.warnings
        with contextlib.suppress(SpellerError):
            keeping.add_habits(data, "Zoë", Habits())
    assert contents(data.root) == before


def test_a_rename_that_windows_refuses_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    refusals, rename = [PermissionError()] * 2, os.replace

    def busy(*paths):
        if refusals:
            raise refusals.pop()
        rename(*paths)

    monkeypatch.setattr(os, "replace", busy)
    write_json(tmp_path / "a.json", {"a": 1})
    assert read_json(tmp_path / "a.json")["a"] == 1


def test_someone_whose_card_is_lost_keeps_their_name_and_is_no_source_unasked(whole, cli):
    data = fresh(whole, cli)
    for _ in range(2):
        (data.person("Zoë") / "person.json").write_text("{")
        (person,) = cli("people", "zoë")["people"]
        keeping.add_habits(data, "Zoë", Habits.of("again and again"))
    assert (person["name"], person["source"], len(person["damaged"])) == ("Zoë", False, 2)
    assert not cli("people", "zoë")["people"][0]["source"]
    assert cli("people", "zoë", "--source")["people"][0]["source"]
