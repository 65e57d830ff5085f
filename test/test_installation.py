"""Real installations from a copy of the checkout. They fetch packages, so they are slow."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

import pytest

import orbitarm

ROOT = Path(__file__).resolve().parents[1]
# What would let a child see this environment, or its ROS.
INHERITED = re.compile(r"_ROS_WHEELS.*|LD_LIBRARY_PATH|PYTHON(PATH)?|AMENT_.*|MAKE.*|MFLAGS|ARGS")
CLEAN = {name: value for name, value in os.environ.items() if not INHERITED.fullmatch(name)}
PYTHON = Path(sys.base_prefix, "bin", f"python3.{sys.version_info.minor}")


def call(*command, cwd, status=0, **variables):
    done = subprocess.run(
        ["timeout", "-s", "KILL", "900", *map(str, command)],
        cwd=cwd,
        env={**CLEAN, **variables},
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def copy_checkout(folder):
    """A git repository of the files that are not ignored, committed or not."""
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = "-c", "user.name=test", "-c", "user.email=test@orbitarm.invalid"
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        call("git", *command, cwd=folder)
    return folder


def assert_captured(folder):
    assert json.loads((folder / "summary.json").read_text())["outcome"] == "captured"
    assert (folder / "report.html").stat().st_size > 0
    assert (folder / "bag" / "metadata.yaml").is_file()


class Environment:
    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "bin"
        call(PYTHON, "-m", "venv", folder, cwd=folder)

    def python(self, *arguments, status=0):
        return call(self.bin / "python", *arguments, cwd=self.folder, status=status)

    def install(self, *requirements):
        self.python("-m", "pip", "uninstall", "--yes", "orbitarm")
        self.python("-m", "pip", "install", "--no-compile", *requirements)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return copy_checkout(tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    """Built from the source archive, so that a file missing from either shows."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, checkout], check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """One for all installations, since fetching the dependencies takes most of the time."""
    return Environment(tmp_path_factory.mktemp("environment"))


def test_the_manifest_has_the_packages_version():
    assert ET.parse(ROOT / "package.xml").findtext("version") == orbitarm.__version__


@pytest.mark.slow
def test_the_wheel_has_every_file_of_the_product(checkout, wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packed = {re.sub(r".*\.data/data/share/orbitarm/", "", name) for name in names}
    wanted = call("git", "ls-files", "src", "config", "launch", "urdf", cwd=checkout).splitlines()
    assert {name.removeprefix("src/") for name in wanted} - packed == set()


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_without_ros_captures(environment, checkout, wheel, source, tmp_path):
    environment.install(wheel if source == "wheel" else f"git+{checkout.as_uri()}")
    environment.python("-c", "import rclpy", status=1)
    call(environment.bin / "orbitarm", "run", "tumbling_capture", "--out", "out", cwd=tmp_path)
    assert_captured(tmp_path / "out")


@pytest.mark.slow
@pytest.mark.ros
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation_with_ros_captures(environment, checkout, wheel, source, tmp_path):
    # Beside an extra, older versions of pip need a host in the address.
    address = wheel.as_uri() if source == "wheel" else f"git+file://localhost{checkout}"
    environment.install(f"orbitarm[ros] @ {address}")
    options = "--speed", "0", "--out", "out"
    call(environment.bin / "orbitarm", "launch", "tumbling_capture", *options, cwd=tmp_path)
    assert_captured(tmp_path / "out")


@pytest.mark.slow
def test_colcon_builds_a_package_that_runs(environment, wheel, tmp_path):
    environment.install(wheel, "colcon-core", "colcon-ros", "colcon-metadata")
    environment.python("-m", "pip", "uninstall", "--yes", "orbitarm")
    copy_checkout(tmp_path / "src" / "orbitarm")
    call(environment.bin / "colcon", "build", "--paths", "src/orbitarm", cwd=tmp_path)
    shutil.rmtree(tmp_path / "src")
    prefix = tmp_path / "install" / "orbitarm"
    assert os.access(prefix / "lib" / "orbitarm" / "orbitarm_node", os.X_OK)
    assert (prefix / "share/ament_index/resource_index/packages/orbitarm").is_file()
    assert (prefix / "share/orbitarm/launch/capture.launch.py").is_file()
    script = ". install/setup.sh && command -v orbitarm && orbitarm run tumbling_capture --out out"
    assert str(prefix) in call("sh", "-c", script, cwd=tmp_path)
    assert_captured(tmp_path / "out")


@pytest.mark.slow
@pytest.mark.ros
def test_make_run_recovers_from_an_interruption_and_runs_without_ros_until_it_can(tmp_path):
    clone = copy_checkout(tmp_path / "a clone")
    make = "make", f"PYTHON={PYTHON}"
    log = clone / ".venv" / "install.log"
    with subprocess.Popen([*make, "run"], cwd=clone, env=CLEAN, start_new_session=True) as first:
        while first.poll() is None and not log.exists():
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGKILL)
    (clone / ".venv" / "debris").touch()

    (tmp_path / "no_ros.txt").write_text("ros-rclpy==0\n")
    no_ros = {"PIP_CONSTRAINT": str(tmp_path / "no_ros.txt")}
    output = call(*make, "run", "ARGS=--out plain", cwd=clone, **no_ros)
    assert "ROS 2 cannot be installed here" in output
    assert not (clone / ".venv" / "debris").exists()
    assert_captured(clone / "plain")

    output = call(*make, "run", "ARGS=--speed 0 --out graph", cwd=clone)
    assert "without ROS" not in output
    assert_captured(clone / "graph")
    assert "Installing" not in call(*make, "install", cwd=clone)


@pytest.mark.slow
@pytest.mark.ros
def test_make_uses_a_sourced_ros_and_never_installs_the_wheels_over_it(tmp_path):
    clone = copy_checkout(tmp_path / "clone")
    sourced = {  # This environment's rclpy, offered the way that a setup.sh offers it.
        "ROS_DISTRO": "jazzy",
        "AMENT_PREFIX_PATH": sys.prefix,
        "PYTHONPATH": os.pathsep.join(path for path in sys.path if "-packages" in path),
        "LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", ""),
    }
    output = call("make", "install", f"PYTHON={PYTHON}", cwd=clone, **sourced)
    assert "ROS" not in output
    assert (clone / ".venv" / "installed" / "ros").exists()
    assert list(clone.glob(".venv/lib/*/site-packages/ros*wheels*")) == []
