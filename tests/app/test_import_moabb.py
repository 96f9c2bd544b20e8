"""`import moabb:NAME`, from a cache of made-up files in the published layouts.

The network is made unreachable in this process, so nothing can be downloaded.
"""

import io
import socket
import sys
from functools import cache, partial
from types import SimpleNamespace

import moabb.datasets
import numpy as np
import pytest
from scipy.io import savemat

from app.cli import main
from app.commands import menu
from app.flows import public_sources
from app.flows.options import LiveOptions
from benchmarks.support.gallery import Audience
from calibration import read_trials
from calibration.recordings.public.catalogue import DATA_SETS
from calibration.recordings.public.loading import Loader
from calibration.store.folder import DataFolder
from calibration.store.people import source_library
from decoders import make_decoder
from paradigms import load_paradigm

NAKANISHI = "MNE-nakanishi-data/mnakanishi/12JFPM_SSVEP/raw/master/data/s{}.mat"
# The rows of Pz, PO7 to PO8, CB1, O1, Oz, O2 and CB2 in the 64 channels of Benchmark and BETA.
OCCIPITAL = [47, *range(52, 64)]
# In the order of the papers' tables, written down apart from our paradigm files.
BENCHMARK_HZ = (8 + np.arange(8) + 0.2 * np.arange(5)[:, np.newaxis]).ravel()
BETA_HZ = np.roll(8 + 0.2 * np.arange(40), -3)
NAKANISHI_HZ = (9.25 + 2 * np.arange(3) + 0.5 * np.arange(4)[:, np.newaxis]).ravel()


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    """Gives the attempts to reach it."""
    attempts = []

    def unreachable(*address, **_):
        attempts.append(address)
        raise OSError("Network is unreachable")

    monkeypatch.setattr(socket, "getaddrinfo", unreachable)
    monkeypatch.setattr(socket.socket, "connect", unreachable)
    monkeypatch.setattr(socket.socket, "connect_ex", unreachable)
    (tmp_path / "mne").mkdir()
    for variable in ("MNE_DATA", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "mne"))
    return attempts


@pytest.fixture
def store(tmp_path):
    def store(name, variables):
        (path := tmp_path / "mne" / name).parent.mkdir(parents=True, exist_ok=True)
        savemat(path, variables)
        return path

    return store


def responses(hz, phases, rate, onset, shape, rows, seed):
    """(block, target, channel, sample) microvolts. `shape` is the blocks, channels and samples."""
    (blocks, channels, samples), generator = shape, np.random.default_rng(seed)
    time = (np.arange(samples) - onset) / rate - 0.13
    angle = 2 * np.pi * np.outer(hz, time) + np.pi * np.asarray(phases)[:, np.newaxis]
    eeg = generator.standard_normal((blocks, len(hz), channels, samples), np.float32) * 5
    eeg[:, :, rows] += (2 * (np.sin(angle) + 0.5 * np.sin(2 * angle)) * (time > 0))[:, np.newaxis]
    return eeg


def tsinghua(hz, shape, seed=0, rows=OCCIPITAL):
    """The phase goes up by half of pi with each step of 0.2 Hz."""
    return responses(hz, (hz - 8) / 0.4, 250, 125, shape, rows, seed)


@cache
def nakanishi(seed):
    eeg = responses(
        NAKANISHI_HZ, np.repeat([0, 0.5, 1, 1.5], 3), 256, 38, (15, 8, 1114), range(8), seed
    )
    return {"eeg": eeg.transpose(1, 2, 3, 0)}


def assert_sources_decode(cli, name, stranger, onset, rate, channels):
    """A new person's (target, channel, sample) trials, from the imported people alone."""
    paradigm = load_paradigm(name)
    sources, problems = source_library(DataFolder(cli.data), paradigm)
    rig = {"onset": onset, "channels": channels}
    accuracy = []
    for given in (sources, []):
        decoder = make_decoder("transfer+", paradigm, rate, sources=given, **rig)
        chosen = decoder.predict(stranger[..., : decoder.samples(0.4)])
        accuracy.append(np.mean(chosen == np.arange(len(stranger))))
    assert not problems and accuracy[0] > max(0.9, accuracy[1])


def test_nakanishis_people_serve_as_sources(cli, store, network):
    for subject in (1, 3):
        store(NAKANISHI.format(subject), nakanishi(subject))
    rows = cli("import", "moabb:Nakanishi2015", "--subjects", 1, 3)["imported"]
    assert [(row["subject"], row["trials"], row["blocks"]) for row in rows] == [
        ("Nakanishi2015-01", 180, 15),
        ("Nakanishi2015-03", 180, 15),
    ]
    assert "26 MB" in cli.warnings and "Unknown" in cli.warnings and not network
    trials, published = read_trials(rows[0]["file"]), nakanishi(1)["eeg"][4, :, :, 2]
    (stored,) = trials.eeg[(trials.target == 4) & (trials.block == 2)]
    published = published - published.mean(axis=1, keepdims=True)
    assert np.allclose(stored[:, trials.onset :][:, :500], published[:, 38:538], atol=1e-3)
    assert_sources_decode(cli, "jfpm12", nakanishi(2)["eeg"][..., 0], 38, 256, trials.channels)


@pytest.mark.slow
def test_the_benchmarks_people_serve_as_sources(cli, store, network):
    eeg = tsinghua(BENCHMARK_HZ, (6, 64, 1500))
    store("MNE-wang-data/zenodo/14865172/S2.mat", {"data": eeg.transpose(2, 3, 1, 0)})
    (row,) = cli("import", "moabb:wang2016", "--subjects", 2, "--window", 2)["imported"]
    assert (row["paradigm"], row["trials"], len(row["channels"])) == ("jfpm40", 240, 13)
    assert "CC-BY-4.0" in cli.warnings and not network
    stranger = tsinghua(BENCHMARK_HZ, (1, 3, 400), 1, range(3))[0]
    assert_sources_decode(cli, "jfpm40", stranger, 125, 250, ["O1", "Oz", "O2"])


@pytest.mark.slow
def test_beta_is_cut_after_its_cue_and_serves_a_paradigm_in_another_order(cli, store):
    eeg = tsinghua(BETA_HZ, (4, 64, 750)).transpose(2, 3, 0, 1)
    about = {"age": 20.0, "gender": "female"}
    store("MNE-liu2020beta-data/S1.mat", {"data": {"EEG": eeg, "suppl_info": about}})
    (row,) = cli("import", "moabb:Liu2020BETA", "--subjects", 1, "--paradigm", "jfpm40")["imported"]
    assert (row["trials"], row["used"]) == (160, True)
    stranger = tsinghua(BENCHMARK_HZ, (1, 3, 400), 1, range(3))[0]
    assert_sources_decode(cli, "jfpm40", stranger, 125, 250, ["O1", "Oz", "O2"])


def test_a_set_whose_phases_are_unknown_serves_no_paradigm_that_has_phases(cli, store):
    eeg = tsinghua(8 + 0.2 * np.arange(40), (4, 8, 1250), rows=range(8))
    store("MNE-dong2023-data/zenodo/18847318/S1.mat", {"eegdata": eeg.transpose(2, 3, 1, 0)})
    words = "import", "moabb:Dong2023", "--subjects", 1
    assert "does not give its phases" in cli.error(*words, "--paradigm", "jfpm40")
    (row,) = cli(*words, "--window", 2)["imported"]
    assert row["used"] and not read_trials(row["file"]).definition.phase_locked


def test_the_same_frequencies_at_other_phases_are_refused(cli, tmp_path):
    targets = "".join(f"[[targets]]\nfrequencies = [{hz}]\nphases = [0]\n" for hz in (9.25, 9.75))
    (tmp_path / "two.toml").write_text(targets)
    error = cli.error("import", "moabb:Nakanishi2015", "--paradigm", tmp_path / "two.toml")
    assert 'phase of target 1 of "two"' in error


def test_a_row_has_all_that_a_files_row_has_and_mislabelled_people_are_not_used(cli, store):
    file = store(NAKANISHI.format(1), {"eeg": nakanishi(1)["eeg"][::-1]})
    (row,) = cli("import", "moabb:Nakanishi2015", "--subjects", 1)["imported"]
    assert (row["labels_fit"], row["used"]) == (False, False) and "not used" in cli.warnings
    assert not source_library(DataFolder(cli.data), load_paradigm("jfpm12"))[0]
    assert cli("import", file)["imported"][0].keys() <= row.keys()


def test_an_interrupted_import_goes_on_where_it_stopped(cli, store, monkeypatch):
    files = [store(NAKANISHI.format(subject), nakanishi(subject)) for subject in (1, 2)]
    words, real = ("import", "moabb:Nakanishi2015", "--subjects", "1-2"), Loader.trials

    def interrupted(loader, subject, *more):
        if subject == 2:
            raise KeyboardInterrupt
        return real(loader, subject, *more)

    with monkeypatch.context() as patch:
        patch.setattr(Loader, "trials", interrupted)
        assert cli._run(words)[0] == 130
    files[0].unlink()
    assert [row["status"] for row in cli(*words)["imported"]] == ["there already", "added"]
    other = cli("import", "moabb:Nakanishi2015", "--subjects", 2, "--channels", "Oz")["imported"]
    assert [(row["subject"], row["status"]) for row in other] == [("Nakanishi2015-02", "replaced")]


@pytest.mark.parametrize("answer", [None, "n\n", "\n"])
def test_nothing_is_downloaded_before_size_and_licence_are_agreed_to(
    cli, network, monkeypatch, answer
):
    monkeypatch.setattr(sys, "stdin", typed := io.StringIO(answer))
    typed.isatty = lambda: answer is not None
    error = cli.error("import", "moabb:Wang2016")
    assert all(words in error for words in ("34 of", "6.3 GB", "CC-BY-4.0", "--yes"))
    assert not network


def test_with_no_network_the_cached_are_imported_and_the_message_says_what_to_do(
    cli, store, network, tmp_path, monkeypatch
):
    monkeypatch.setattr("time.sleep", lambda _: None)
    store(NAKANISHI.format(3), nakanishi(3))
    error = cli.error("import", "moabb:Nakanishi2015", "--subjects", "1-3", "--yes")
    assert network and error.count("cannot be downloaded") == 1 and "1 of 3 are imported" in error
    assert "Check the network" in error and f"folder to {tmp_path / 'mne'}" in error


def test_a_mirror_that_cannot_pick_out_a_person_is_not_asked_for_everyone(cli, monkeypatch):
    asked = []
    monkeypatch.setattr("time.sleep", lambda _: None)
    monkeypatch.setattr(moabb.datasets.download, "_sourcedata_files_for_subject", lambda *_: None)
    monkeypatch.setattr("nemar.download", lambda *_, **request: asked.append(request))
    error = cli.error("import", "moabb:Nakanishi2015", "--subjects", 1, "--yes")
    assert asked == [] and "cannot be downloaded" in error


def test_a_damaged_file_is_named_and_the_others_are_imported(cli, store):
    store(NAKANISHI.format(1), {}).write_bytes(b"<html>Not found</html>")
    store(NAKANISHI.format(2), nakanishi(2))
    error = cli.error("import", "moabb:Nakanishi2015", "--subjects", "1-2")
    assert "cannot read person 1" in error and "1 of 2 are imported" in error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["moabb:Wang2017"], 'mean "Wang2016"'),
        (["moabb:Wang2016", "--subjects", "30-35"], "from 1 to 34"),
        (["moabb:Wang2016", "--window", 6], "trials of 5 s"),
        (["moabb:Wang2016", "--rate", 256], "--rate does not apply"),
        (["moabb:Wang2016", "p1.npz"], "no files with it"),
        (["p1.npz", "--subjects", 1], "--subject names"),
    ],
)
def test_bad_options_are_named(cli, words, message):
    assert message in cli.error("import", *words)


@pytest.mark.parametrize("described", DATA_SETS, ids=lambda each: each.name)
def test_the_catalogue_agrees_with_moabb(described):
    theirs = getattr(moabb.datasets, described.name)()
    assert theirs.subject_list == list(range(1, described.people + 1))
    assert (theirs.doi, theirs.METADATA.documentation.license) == (described.doi, described.licence)
    assert len(Loader(described).paradigm.targets) == len(theirs.event_id)


class Child:
    """The menu's command, run in this process, where the network cannot be reached."""

    def __init__(self, capture, command, stdout, stderr, **_):
        self._capture, self._words, self._files = capture, command[4:], (stdout, stderr)
        self.returncode, self._begun = None, False

    def poll(self):
        if self._begun:
            self.returncode = main(self._words)
            for file, text in zip(self._files, self._capture.readouterr(), strict=True):
                file.write(text.encode())
        self._begun = True
        return self.returncode

    def terminate(self):
        pass

    wait = terminate


class Operator(Audience):
    """Presses one key every second frame, and none while a bar shows progress."""

    def take_keys(self, view):
        waits = not self.views or self.views[-1].progress is not None or round(60 * self.time) % 2
        return [] if waits else super().take_keys(view)


@pytest.mark.slow
@pytest.mark.parametrize("cached", [5, 1])
def test_the_menu_offers_sources_to_a_lab_that_has_none(cli, store, monkeypatch, capfd, cached):
    for subject in range(1, cached + 1):
        store(NAKANISHI.format(subject), nakanishi(subject))
    monkeypatch.setattr("time.sleep", lambda _: None)
    children = SimpleNamespace(Popen=partial(Child, capfd), DEVNULL=None)
    monkeypatch.setattr(public_sources, "subprocess", children)
    options = LiveOptions(cli.data, False, True, 0, None, True, 60.0)
    keys = ["x", "row 7", "right", "down", "left", "enter", "enter"]
    views = Operator("en", keys=keys).sees(lambda stage: menu._ask(stage, options))
    terms = next(view for view in views if view.title == "Nakanishi2015")
    assert "5 people, about 65 MB. Licence: Unknown" in terms.paragraphs[0]
    assert any(view.progress == 0 for view in views)
    assert any(view.title == "Sources: done" for view in views) == (cached == 5)
    assert any("Check the network" in view.fault for view in views) == (cached < 5)
    later = Audience("en").sees(lambda stage: menu._ask(stage, options))
    offered = ["Sources" in [row.label for row in view.rows] for view in (views[0], later[0])]
    assert offered == [True, cached < 5]
