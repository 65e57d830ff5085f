"""Markers and fixtures that all tests share."""

import importlib.util
import os
import signal
from pathlib import Path

import pytest

# Set before NumPy is imported. The matrices are small, and idle threads would spin on the cores.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

# Set before any fixture starts ROS, so that no test reaches a network or another run's graph.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 101)
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)

# A shell's background job ignores SIGINT, and the commands that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

_MARKERS = {
    "ros": "needs rclpy, and runs on loopback in a domain of its own",
    "browser": "needs Chromium",
    "slow": "a long study or installation, for 'make test-slow'",
    "campaign": "a whole bundled campaign, for 'make test-campaigns'",
}


def pytest_configure(config):
    for name, meaning in _MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and importlib.util.find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if item.get_closest_marker("ros") or item.get_closest_marker("browser"):
        _forbid_skip(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    _forbid_skip(report)  # A whole module skips when it cannot import rclpy or Playwright.
    return report


def _forbid_skip(report):
    """With ORBITARM_TEST_STRICT, as in .ci/run, only launch_ros may be missing: pip has none."""
    if os.environ.get("ORBITARM_TEST_STRICT") and report.skipped:
        reason = str(report.longrepr[-1] if isinstance(report.longrepr, tuple) else "")
        if reason and "launch_ros" not in reason:
            report.outcome = "failed"
            report.longrepr = f"ORBITARM_TEST_STRICT forbids this skip. {reason}"


@pytest.fixture(scope="session")
def robots():
    """The folder of other people's robot descriptions."""
    folder = os.environ.get("ORBITARM_TEST_ROBOTS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ORBITARM_TEST_ROBOTS names no folder of other people's robots")
    return Path(folder).resolve()
