"""What goes wrong on other people's computers before anything is drawn."""

import configparser
import os
import select
import subprocess
import sys
import tempfile
from importlib.metadata import requires

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from threadpoolctl import threadpool_info

import run
from app import VERSION, cli
from app.arguments import build_parser
from app.relaunching import run_fresh
from calibration.store.files import write_json
from paradigms import SpellerError, load_paradigm
from stimuli.lsl_scope import settings_text


def test_the_tests_hold_blas_to_one_thread():
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    assert {pool["num_threads"] for pool in pools} == {1}


def test_the_version_is_printed():
    assert VERSION in subprocess.check_output([sys.executable, "-m", "app", "--version"], text=True)


def test_spelling_installs_none_of_psychopys_heavy_requirements():
    names = {line.partition("==")[0].lower() for line in run.pins()["spell"]}
    assert "psychopy" in names and not names & {"pywinhook", "opencv-python", "pyqt6", "evdev"}


def test_spelling_installs_neither_scikit_learn_nor_moabb():
    assert not [pin for pin in run.pins()["spell"] if pin.startswith(("scikit", "moabb"))]


@pytest.mark.parametrize("group", ["sklearn", "moabb"])
def test_all_that_an_extra_brings_is_pinned(group):
    pins = [Requirement(line) for lines in run.pins().values() for line in lines]
    pinned = {canonicalize_name(pin.name) for pin in pins if applies(pin)}
    brought = [pin for pin in map(Requirement, run.pins()[group]) if applies(pin)]
    asked = [Requirement(line) for pin in brought for line in requires(pin.name) or ()]
    assert asked and {canonicalize_name(each.name) for each in asked if applies(each)} <= pinned


def applies(requirement):
    return requirement.marker is None or requirement.marker.evaluate({"extra": ""})


@pytest.mark.parametrize("python", [None, "not a program", "#!/bin/sh\nexit 1"])
def test_a_broken_environment_is_made_again(tmp_path, monkeypatch, python):
    (venv := tmp_path / ".venv").mkdir()
    if python:
        (venv / "python").write_text(python)
        (venv / "python").chmod(0o755)
    calls = []
    monkeypatch.setattr(run, "VENV", venv)
    monkeypatch.setattr(run, "PYTHON", venv / "python")
    monkeypatch.setattr(run, "call", lambda command, *_, **__: calls.append(command))
    monkeypatch.setattr(run, "install_as_listed", calls.append)
    (venv / "ready-before-torch").touch()
    run.set_up()
    assert "--clear" in calls[0] and calls[1] == run.pins()["spell"]
    assert any(word.startswith("torch==") for word in calls[2][1:])


def test_a_sound_environment_is_kept_and_one_that_lost_a_package_is_not(monkeypatch):
    monkeypatch.setattr(run, "PYTHON", sys.executable)
    assert (run.has("numpy"), run.has("numpy", "no_such_package")) == (True, False)


def test_a_liblsl_that_cannot_load_points_to_the_runtime(monkeypatch, capfd):
    def fail(_):
        raise RuntimeError("liblsl library 'lsl.dll' found but could not be loaded")

    monkeypatch.setattr(cli, "import_module", fail)
    assert cli.main(["check"]) == 1 and "Visual C++" in capfd.readouterr().err


def test_wildcards_are_expanded(tmp_path):
    files = [tmp_path / name for name in ("p1.npz", "p2.npz", "q[1].npz")]
    for file in files:
        file.touch()
    words = ["evaluate", str(tmp_path / "p*.npz"), str(files[2])]
    assert build_parser().parse_args(words).files == files


def test_the_menu_reads_errors_whatever_the_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert '"Zoë"' in run_fresh(["people", "Zoë", "--remove"]).stderr


def test_files_are_not_staged_in_a_folder_for_their_owner_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", None)
    write_json(tmp_path / "a.json", {})
    assert os.listdir(tmp_path) == ["a.json"]  # noqa: PTH208


def test_an_empty_setting_does_not_reach_liblsl(tmp_path, monkeypatch):
    (tmp_path / "lsl.cfg").write_text("[lab]\nSessionID =\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    settings = configparser.ConfigParser()
    settings.read_string(settings_text(local=True))
    assert all(value for section in settings.values() for value in section.values())
    assert settings["multicast"]["ResolveScope"] == "machine"


@pytest.mark.parametrize("hz", [50, 59.5])
def test_a_target_that_the_mains_filter_would_remove_is_refused(tmp_path, hz):
    targets = "".join(f"[[targets]]\nfrequencies = [{each}]\n" for each in (40, hz))
    (tmp_path / "fast.toml").write_text(targets)
    with pytest.raises(SpellerError, match=r"target 1.*mains"):
        load_paradigm(tmp_path / "fast.toml")


def test_the_workflow_runs_the_readmes_command_with_the_packages_that_it_needs():
    workflow = (run.ROOT / ".github/workflows/tests.yml").read_text(encoding="utf-8")
    job = yaml.safe_load(workflow)["jobs"]["test"]
    commands = [step["run"] for step in job["steps"] if "run" in step]
    assert {*run.DISPLAY_PACKAGES, *run.TEST_PACKAGES} <= set(commands[0].split())
    assert f"\n{commands[1].removesuffix(' --on-screen')} " in (run.ROOT / "README.md").read_text(
        encoding="utf-8"
    )
    assert job["strategy"]["matrix"]["python"] == ["{}.{}".format(*each) for each in run.VERSIONS]


def test_the_workflow_asks_for_the_tests_that_open_a_window():
    assert "run.py test --on-screen" in (run.ROOT / ".github/workflows/tests.yml").read_text()


def test_the_readme_names_what_the_tests_install():
    readme = (run.ROOT / "README.md").read_text(encoding="utf-8").lower()
    assert all(name in readme for name in ("as root", "xvfb", *run.TEST_PACKAGES, "pytorch", "gb"))


@pytest.mark.skipif(not run.is_in_venv(sys.prefix), reason="run.py did not make this environment")
def test_folders_named_like_our_packages_do_not_hide_them_from_a_script(tmp_path):
    for name in ("calibration", "paradigms", "decoders"):
        (tmp_path / name).mkdir()
    (tmp_path / "analysis.py").write_text("from calibration import read_trials\n")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([sys.executable, "analysis.py"], cwd=tmp_path, env=environment, check=True)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a pseudo-terminal")
def test_keys_that_a_command_from_the_menu_sent_to_the_terminal_are_discarded(monkeypatch):
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "wb", 0) as keys, os.fdopen(terminal) as shell:
        monkeypatch.setattr(sys, "stdin", shell)
        keys.write(b"shutdown\n")
        assert select.select([shell], [], [], 60)[0]
        run_fresh(["spell", "--send-keys", "--help"])
        assert not select.select([shell], [], [], 0)[0]
