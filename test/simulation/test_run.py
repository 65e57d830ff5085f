import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.runs import contents, read_summary, write_scenario

import orbitarm


def test_nothing_is_written_without_a_folder(tmp_path, monkeypatch):
    scenario = write_scenario(tmp_path)
    monkeypatch.chdir(tmp_path)
    before, times = contents(tmp_path), []
    summary = orbitarm.run(
        scenario, overrides={"duration": 0.01}, on_tick=lambda t: times.append(t.time)
    )
    assert (summary["outcome"], times) == ("completed", [0, 0.005, 0.01])
    assert contents(tmp_path) == before


def test_a_loaded_scenario_runs_in_any_thread_and_takes_no_overrides(tmp_path):
    setup = orbitarm.load_scenario(write_scenario(tmp_path))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(orbitarm.run, setup).result()["sim_time"] == 0.5
    with pytest.raises(orbitarm.InputError, match="load_scenario"):
        orbitarm.run(setup, overrides={"duration": 1})


@pytest.mark.parametrize("hanging", [False, True])
def test_ctrl_c_completes_the_folder_and_then_stops_the_script(tmp_path, hanging):
    def interrupt(tick):
        if tick.time == 0.1:
            signal.raise_signal(signal.SIGINT)
            for _ in range(100 * hanging):
                time.sleep(0.1)
                signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            orbitarm.run(write_scenario(tmp_path), tmp_path / "out", bag=False, on_tick=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    summary = read_summary(tmp_path / "out")
    assert (summary["reason_code"], summary["sim_time"]) == ("interrupted", 0.105)
    assert (tmp_path / "out" / "report.html").read_text().count("<details") > 2
