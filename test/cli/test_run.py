import os
import pty
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from support.runs import contents, read_series, read_summary, write_scenario
from support.urdfs import joint, link

from orbitarm.bundled import scenarios
from orbitarm.cli.main import main


@contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(
        [sys.executable, "-m", "orbitarm", "run", *arguments], **options
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def test_a_capture_is_shown_and_its_moved_folder_gives_the_same_result(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "tumbling_capture"]) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    first, out = read_summary(folder), capsys.readouterr().out
    for phase in first["phases"]:
        assert f"{phase['start']:.1f} s  {phase['name']}\n" in out
    for words in ("\ncaptured: ", f"{folder.name}/report.html\n", f"{folder.name}/bag\n"):
        assert words in out
    assert "\x1b" not in out

    moved = shutil.move(folder, tmp_path / "moved é")
    assert main(["run", f"{moved}/scenario.yaml", "--out", "again"]) == 0
    second = read_summary(tmp_path / "again")
    for key in first.keys() - {"scenario", "wall_time", "controller"}:
        assert second[key] == first[key], key
    before, after = contents(moved), contents(tmp_path / "again")
    assert all(before[p] == after[p] for p in before if p.suffix in (".csv", ".urdf"))


@pytest.mark.parametrize(
    ("right", "wrong", "key", "hint"),
    [
        ("duration:", "duraton:", "duraton", "the nearest is 'duration'"),
        ("[tool]", "[toll]", "servicer.end_effectors.0", "the nearest is 'tool'"),
        ("[grapple]", "[graple]", "targets.0.grasp_frames.0", "the nearest is 'grapple'"),
        ("elbow:", "elbw:", "servicer.joints.elbw", "the nearest is 'elbow'"),
        ("model_based", "model_base", "controller.type", "the nearest is 'model_based'"),
        ("model_based", "external", "controller.type", "'orbitarm launch'"),
    ],
)
def test_a_wrong_scenario_gets_one_message_and_no_folder(tmp_path, capsys, right, wrong, key, hint):
    path = tmp_path / "mine.yaml"
    path.write_text(scenarios()["tumbling_capture"].read_text().replace(right, wrong))
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert f"{path}: {key}: " in message
    assert hint in message
    assert not (tmp_path / "out").exists()


def test_a_mission_that_does_not_succeed_exits_with_1(tmp_path):
    assert main(["run", "tumbling_capture", "--set", "duration=0.3", "--out", str(tmp_path)]) == 1
    assert read_summary(tmp_path)["outcome"] in ("aborted", "failed")


def test_a_run_is_never_overwritten_unasked(tmp_path, capsys):
    parts = link("bus", 50, 10), link("arm"), joint("hinge", "bus", "arm", effort=0)
    command = ["run", str(write_scenario(tmp_path, *parts)), "--out", str(tmp_path / "out")]
    assert main(command) == 0
    assert capsys.readouterr().err.startswith("warning: servicer: effort and speed limits")
    before = contents(tmp_path)
    assert main([*command, "--set", "duration=0.1"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "--overwrite" in message
    assert main([*command, "--set", "duration=soon", "--overwrite"]) == 2
    assert contents(tmp_path) == before
    assert main([*command, "--set", "duration=0.1", "--overwrite"]) == 0
    assert read_summary(tmp_path / "out")["sim_time"] == 0.1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_outputs_complete(tmp_path, number):
    out = tmp_path / "out"
    with started(write_scenario(tmp_path, duration=1e5), "--out", out) as child:
        assert any("0.0 s  drift" in line for line in child.stdout)
        child.send_signal(number)
        text, errors = child.communicate(timeout=60)
    summary = read_summary(out)
    assert (child.returncode, errors) == (130, "")
    assert "report.html" in text
    assert (summary["outcome"], summary["reason_code"]) == ("aborted", "interrupted")
    assert read_series(out)["time [s]"][-1] == summary["sim_time"]
    assert (out / "report.html").read_text().endswith("</html>\n")
    assert (out / "bag" / "metadata.yaml").is_file()


def test_a_reader_who_leaves_does_not_end_the_run(tmp_path):
    with started(write_scenario(tmp_path), "--out", tmp_path / "out") as child:
        child.stdout.close()
        assert (child.wait(60), child.stderr.read()) == (0, "")
    assert read_summary(tmp_path / "out")["outcome"] == "completed"


def test_a_terminal_gets_a_live_line_that_is_erased(tmp_path):
    ours, theirs = pty.openpty()
    changes = "--set", "mission=drift", "--set", "duration=1"
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80", "NO_COLOR": "1"}
    shown = b""
    with started("tumbling_capture", *changes, "--out", tmp_path, stdout=theirs, env=environment):
        os.close(theirs)
        with suppress(OSError):  # The child has closed its end.
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"] " in shown
    assert b"deg/s\r\x1b[K" in shown
    left = [line.rpartition("\r\x1b[K")[2] for line in shown.decode().split("\r\n")]
    assert [line.split() for line in left[1:4]] == [["0.0", "s", "drift"], ["1.0", "s", "done"], []]
