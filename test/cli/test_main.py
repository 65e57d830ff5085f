import os
import subprocess
import sys
from pathlib import Path

import pytest

import orbitarm
from orbitarm import bundled
from orbitarm.cli.main import main


@pytest.mark.parametrize(
    "argv", [[], ["--help"], ["run", "--help"], ["launch", "--help"], ["campaign", "--help"]]
)
def test_help_imports_nothing_heavy(argv):
    command = [sys.executable, "-X", "importtime", "-m", "orbitarm", *argv]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("usage: orbitarm")
    assert "orbitarm.cli.main" in imported
    assert not imported & {"numpy", "pinocchio", "pydantic", "rclpy", "yaml"}


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"orbitarm {orbitarm.__version__}\n"


def test_list_names_what_a_scenario_can_use(capsys):
    assert main(["list"]) == 0
    lines = capsys.readouterr().out.splitlines()
    entries = dict(line.split(maxsplit=1) for line in lines if line.startswith(" "))
    assert {"tumbling_capture", "servicer", "client", "model_based", "capture"} <= set(entries)
    assert "5 deg/s" in entries["capture_envelope"]


@pytest.mark.parametrize(
    ("argv", "words"),
    [
        (["rnu"], "the nearest is 'run'"),
        (["run"], "required: SCENARIO"),
        (["run", "tumbling_capture", "--fast"], "--fast; see 'orbitarm run --help'"),
        (["run", "tumbling_capture", "--out", ""], "--out: is empty"),
        (["campaign", "capture_envelope", "--out", ""], "--out: is empty"),
        (["reproduce", "--out", ""], "--out: is empty"),
        (["run", "capture_envelope"], "run it with 'orbitarm campaign'"),
        (["run", str(bundled.campaigns()["capture_envelope"])], "with 'orbitarm campaign'"),
        (["run", str(bundled.descriptions()["servicer"])], "'orbitarm init' writes a scenario"),
        (["campaign", "tumbling_capture"], "is a scenario"),
        (["run", "/"], "/: holds no scenario"),
        (["run", "/dev/null"], "is not a regular file"),
        (["run", "a" * 300], "cannot be read"),
        (["campaign", "a" * 300], "cannot be read"),
        (["run", "teleop", "--set", "servicer.rpy=[0, 0, 9] deg"], "a unit goes inside the list"),
        (["run", "teleop", "--set", "servicer.linear_velocity.1=1"], "set the whole list"),
        (["inspect", "client", "--arg", "mass:=0.45 t"], "no units, so give mass as 450"),
        (["run", "tumbling_captur"], "the nearest is 'tumbling_capture'"),
        (["run", "absent.yaml"], "absent.yaml: no such file"),
        (["run", "tumbling_capture", "--set", "duration"], "KEY=VALUE"),
        (["run", "tumbling_capture", "--set", "duration=[1"], "--set duration"),
        (["run", "two\nlines\x1b[2J"], r"two\nlines\x1b[2J"),
    ],
)
def test_a_bad_command_line_gets_one_message(argv, words, capsys):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    (message,) = err.splitlines()
    assert words in message
    assert not out


def test_a_file_that_was_meant_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("mine.yaml", "mine.urdf"):
        (tmp_path / name).touch()
    assert main(["run", "mine"]) == 2
    assert "the nearest is 'mine.yaml'" in capsys.readouterr().err
    assert main(["run", "tumbling_capture", "--set", "servicer.urdf=mine.urdf"]) == 2
    assert f"so give {tmp_path / 'mine.urdf'}" in capsys.readouterr().err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("run tumbling_capture --set mission=drift --set duration=0.1 >&-", 0, ""),
        ("rnu 2>&-", 2, ""),
        ("rnu 2>/dev/full", 2, ""),
        ("schema >/dev/full", 3, "<stdout>"),
    ],
)
def test_the_status_survives_a_stream_that_cannot_be_written(line, status, words, tmp_path):
    command = ["sh", "-c", f'"$0" -m orbitarm {line}', sys.executable]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False
    )
    assert done.returncode == status
    assert words in done.stderr


def test_a_closed_terminal_does_not_end_a_command(monkeypatch):
    window, terminal = os.openpty()
    os.close(window)
    with os.fdopen(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert main(["list"]) == 0


def test_an_internal_error_exits_with_3(monkeypatch, capsys):
    monkeypatch.setattr("orbitarm.cli.list.execute", lambda args: 1 / 0)
    assert main(["list"]) == 3
    assert "ZeroDivisionError" in capsys.readouterr().err
