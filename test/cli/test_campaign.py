import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from support.campaigns import (
    DISPERSED,
    GATE,
    eventually,
    has_ended,
    install_moody,
    moods,
    read_table,
    waiting_process,
    write_campaign,
)
from support.runs import read_summary

from orbitarm.cli.main import main

MOODY = {"controller.type": "moody"}
FIFTH_WAITS = moods(*["calm"] * 4, "wait", *["calm"] * 3)


def campaign(*arguments):
    return main(["campaign", *map(str, arguments)])


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """For other processes. This one knows the controller too."""
    site = tmp_path_factory.mktemp("site")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        yield {**os.environ, "PYTHONPATH": install_moody(site)}


@pytest.fixture(scope="module")
def reference(environment, tmp_path_factory):
    """A campaign's file, and its folder from one core."""
    home = tmp_path_factory.mktemp("reference")
    path = write_campaign(home, overrides=MOODY, vary={**DISPERSED, **FIFTH_WAITS})
    assert campaign(path, "--out", home / "out", "--jobs", 1) == 0
    return path, home / "out"


def same_table(folder, reference):
    return (folder / "table.csv").read_bytes() == (reference[1] / "table.csv").read_bytes()


@contextmanager
def started(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_two_cores_give_the_table_of_one(reference, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = set(psutil.Process().children())
    assert campaign(reference[0], "--jobs", 2) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    assert same_table(folder, reference) and set(psutil.Process().children()) <= before
    assert len({row["min_clearance"] for row in read_table(folder)}) == 8
    assert len({mesh.stat().st_ino for mesh in folder.rglob("block.obj")}) == 1
    assert "8/8  case" in capsys.readouterr().out
    assert campaign(reference[0]) == 0
    assert "8 are there already" in capsys.readouterr().out


def test_a_case_runs_again_from_the_folder_alone(tmp_path, capsys):
    (source := tmp_path / "source").mkdir()
    assert campaign(write_campaign(source, cases=3), "--out", source / "out", "--jobs", 1) == 0
    assert campaign(source / "sweep.yaml", "--case", 2, "--out", tmp_path / "drawn") == 0
    moved = shutil.move(source / "out", tmp_path / "moved")
    shutil.rmtree(source)
    assert campaign(moved, "--case", 2, "--out", tmp_path / "again") == 0
    assert "the result is that of the campaign's table" in capsys.readouterr().out
    for run in (tmp_path / "drawn", tmp_path / "again"):
        assert read_summary(run)["min_clearance"] == float(read_table(moved)[2]["min_clearance"])
        assert (run / "report.html").is_file() and (run / "bag" / "metadata.yaml").is_file()


@pytest.mark.parametrize(
    "number",
    [signal.SIGKILL, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 15))],
    ids=["SIGKILL", "SIGINT", "SIGTERM"],
)
def test_the_same_command_resumes(number, reference, environment, tmp_path, capsys):
    (gate := tmp_path / "gate").touch()
    arguments = reference[0], "--out", tmp_path / "out", "--jobs", 1
    options = {"env": {**environment, GATE: str(gate)}, "start_new_session": True}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with started("orbitarm", "campaign", *arguments, **options) as command:
        worker = waiting_process(gate)
        os.killpg(command.pid, number)
        assert command.wait(120) == (-number if number == signal.SIGKILL else 130)
    eventually(lambda: has_ended(worker))
    if number != signal.SIGKILL:
        assert len(read_table(tmp_path / "out")) == read_summary(tmp_path / "out")["finished"] == 4
    with (tmp_path / "out" / "results.jsonl").open("a") as journal:
        journal.write('{"case": 4, "se')
    assert campaign(*arguments) == 0
    assert same_table(tmp_path / "out", reference)
    assert capsys.readouterr().out.count("/8  case") == 4


@pytest.mark.slow
def test_a_case_that_cannot_run_is_a_row(environment, tmp_path, capsys):
    vary = moods("calm", [], "raise", "die", "hang", "calm")
    path = write_campaign(tmp_path, cases=None, overrides=MOODY, vary=vary, timeout="10 s")
    assert campaign(path, "--out", tmp_path / "out", "--jobs", 1) == 1
    first, refused, raised, died, hung, last = read_table(tmp_path / "out")
    assert first["outcome"] == last["outcome"] == "completed"
    assert refused["reason_code"] == "bad_input" and "controller.mood" in refused["reason"]
    assert raised["reason_code"] == "internal_error" and "on purpose" in raised["reason"]
    assert died["reason_code"] == "worker_lost" and "signal 9" in died["reason"]
    assert hung["reason_code"] == "case_hang"
    assert "2 of 6 cases succeeded; 4 could not be run" in capsys.readouterr().out
    assert campaign(tmp_path / "out", "--case", 1) == 2
    assert refused["reason"] in capsys.readouterr().err


def test_a_collision_fails_the_campaign(tmp_path):
    vary = {
        "speed": {"key": "targets.0.linear_velocity.0", "grid": [-10, -14]}
    }  # The gap is 2.5 m.
    path = write_campaign(tmp_path, cases=None, vary=vary)
    assert campaign(path, "--out", tmp_path / "out", "--jobs", 1) == 1
    assert [row["collisions"] for row in read_table(tmp_path / "out")] == ["0", "1"]
    assert read_summary(tmp_path / "out")["cases_with_collisions"] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--jobs", 0], "--jobs: must be at least 1"),
        (["--case", 8], "--case: must be from 0 to 7"),
        (["--set", "cases=many"], "cases: must be a valid integer"),
    ],
)
def test_bad_arguments_leave_nothing(arguments, words, tmp_path, capsys):
    assert campaign(write_campaign(tmp_path), "--out", tmp_path / "out", *arguments) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_dask_gives_the_same_table_though_a_worker_is_killed(
    reference, environment, tmp_path, capsys
):
    from distributed import Client

    (gate := tmp_path / "gate").touch()
    contact = tmp_path / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:

        def dask(role, *arguments):
            options = {"env": {**environment, GATE: str(gate)}, "cwd": tmp_path}
            module = f"distributed.cli.dask_{role}"
            return stack.enter_context(started(module, *arguments, *local, **options))

        dask("scheduler", "--port", 0, "--scheduler-file", contact)
        eventually(lambda: contact.is_file() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        alone = "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
        workers = {w.pid: w for w in (dask("worker", address, *alone) for _ in range(2))}
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        arguments = reference[0], "--scheduler", address, "--jobs", 1, "--out"
        out = tmp_path / "out"
        with started("orbitarm", "campaign", *arguments, out, env=environment) as command:
            orphan = waiting_process(gate)
            workers.pop(orphan.ppid()).kill()
            eventually(lambda: has_ended(orphan))
            heir = waiting_process(gate)  # The other worker has taken the case over.
            assert heir.ppid() in workers
            gate.unlink()
            assert command.wait(120) == 0
        assert same_table(out, reference) and has_ended(heir)

        client.run(lambda: setattr(__import__("orbitarm"), "__version__", "0.0.1"))
        assert campaign(*arguments, tmp_path / "other") == 2
        assert "has orbitarm 0.0.1" in capsys.readouterr().err
