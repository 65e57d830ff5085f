"""Faults under `orbitarm run`, each in a process of its own."""

import os
import subprocess
import sys
import threading

import pytest
from support import faults
from support.bags import read_bag
from support.runs import read_cells, read_series, read_summary, write_scenario

import orbitarm
from orbitarm.results.bag_reader import Bag
from orbitarm.simulation import run as running


def run(folder, scenario, *changes, prefix=()):
    """Runs the command, which must fail without a traceback, and gives the summary."""
    command = [*prefix, sys.executable, "-m", "orbitarm", "run", scenario, "--out", folder / "out"]
    environment = {**os.environ, **faults.install_broken_controllers(folder)}
    command += [f"--set={change}" for change in changes]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300)
    assert result.returncode == 1 and "Traceback" not in result.stderr, result.stderr
    summary = read_summary(folder / "out")
    assert summary["outcome"] == "failed" and summary["reason"] in result.stdout + result.stderr
    return summary


def assert_complete(out, summary):
    assert read_series(out)["time [s]"][-1] == summary["sim_time"]
    assert read_bag(out / "bag")["/joint_states"][-1][0] == summary["sim_time"]
    assert "</html>" in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("controller", "code", "cause"),
    [
        pytest.param("raising", "controller_fault", "on purpose", marks=pytest.mark.slow),
        ("nan", "controller_fault", "not finite"),
        ("stuck", "controller_hang", "'stuck' did not return within 5 s"),
        pytest.param("stubborn", "controller_hang", "did not return", marks=pytest.mark.slow),
    ],
)
def test_a_broken_controller_ends_the_run(tmp_path, controller, code, cause):
    summary = run(tmp_path, write_scenario(tmp_path, duration=20), f"controller={controller}")
    assert summary["reason_code"] == code and cause in summary["reason"]
    assert [(e["kind"], e["time"]) for e in summary["events"]] == [("fault", faults.ONSET)]
    assert_complete(tmp_path / "out", summary)
    if code == "controller_fault":
        faults.assert_at_rest(summary)


def test_a_hang_is_ended_in_any_thread_and_a_slow_watcher_is_no_hang(tmp_path, monkeypatch):
    class Spinning(faults.Raising):
        def fail(self):
            while not over.wait(0.01):
                pass

    def dawdle(tick):
        over.wait(2.5 * (tick.number == 1))

    monkeypatch.setattr(running, "HANG", 1.5)
    scenario, over, summaries = write_scenario(tmp_path, controller="spin"), threading.Event(), []
    setup = orbitarm.load_scenario(scenario, controllers={"spin": Spinning})
    thread = threading.Thread(target=lambda: summaries.append(orbitarm.run(setup, on_tick=dawdle)))
    thread.start()
    thread.join(60)
    over.set()
    assert [(s["reason_code"], s["sim_time"]) for s in summaries] == [("controller_hang", 0.2)]


@pytest.mark.slow
def test_a_state_that_diverges_ends_the_run(tmp_path):
    scenario = write_scenario(tmp_path, servicer={"joint_velocities": {"hinge": 1e14}})
    summary = run(tmp_path, scenario, "controller=none")
    assert summary["reason_code"] == "diverged"
    assert_complete(tmp_path / "out", summary)


def test_a_full_disk_stops_the_arm_and_keeps_what_fitted(tmp_path):
    scenario = write_scenario(tmp_path, duration=1e4, log_rate=2, **faults.SWING)
    summary = run(tmp_path, scenario, prefix=faults.with_files_up_to(300_000))
    assert summary["reason_code"] == "output_fault"
    assert summary["reason"] == "bag could not be written: File too large"
    faults.assert_at_rest(summary)
    assert read_series(tmp_path / "out")["time [s]"][-1] == summary["sim_time"]
    assert 0 < Bag(tmp_path / "out").end < summary["sim_time"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "duration"), [("timeseries.csv", 1e4), ("report.html", 0.5)])
def test_no_output_is_left_half_written_and_a_run_without_one_is_no_success(
    tmp_path, name, duration
):
    scenario = write_scenario(tmp_path, duration=duration, **faults.SWING)
    code = "import sys, orbitarm; orbitarm.run(*sys.argv[1:], bag=False)"
    command = (
        *faults.with_files_up_to(20_000),
        sys.executable,
        "-c",
        code,
        scenario,
        tmp_path / "out",
    )
    subprocess.run(command, check=True, timeout=300)
    summary = read_summary(tmp_path / "out")
    assert (summary["outcome"], summary["reason_code"]) == ("failed", "output_fault")
    assert summary["reason"].startswith(f"{name} could not be written")
    header, *rows = read_cells(tmp_path / "out")
    assert len(rows) > 10 and {len(row) for row in rows} == {len(header)}
    assert not (tmp_path / "out" / "report.html").exists()
