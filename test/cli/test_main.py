import subprocess
import sys

import pytest

import orbitarm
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
        (["run", "tumbling_capture", "--fast"], "--fast"),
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


def test_an_internal_error_exits_with_3(monkeypatch, capsys):
    monkeypatch.setattr("orbitarm.cli.list.execute", lambda args: 1 / 0)
    assert main(["list"]) == 3
    assert "ZeroDivisionError" in capsys.readouterr().err
