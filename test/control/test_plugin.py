"""The example of a controller in another package."""

import ast
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbitarm

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "controller_plugin"


def call(*arguments, cwd, **variables):
    command = [sys.executable, "-m", *map(str, arguments)]
    environment = {**os.environ, **variables}
    return subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=200
    )


def test_the_example_uses_public_names_alone():
    nodes = ast.walk(ast.parse((EXAMPLE / "sliding_mode.py").read_text(encoding="utf-8")))
    ours = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("orbitarm")]
    assert [node.module for node in ours] == ["orbitarm"]
    assert {name.name for name in ours[0].names} <= set(orbitarm.__all__)


@pytest.mark.slow
def test_once_installed_it_runs_by_its_name(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    scenario = source / "swing.yaml"
    before = call("orbitarm", "run", scenario, cwd=tmp_path)
    assert before.returncode == 2 and "unknown controller 'sliding_mode'" in before.stderr

    installed = call("pip", "install", "--no-deps", "--target", site, source, cwd=tmp_path)
    assert installed.returncode == 0, installed.stderr
    path = os.pathsep.join(filter(None, (str(site), os.environ.get("PYTHONPATH"))))
    after = call("orbitarm", "run", scenario, "--out", "run", cwd=tmp_path, PYTHONPATH=path)
    assert after.returncode == 0, after.stderr
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    joints = summary["final"]["servicer"]["joints"]
    assert summary["controller"]["type"] == "sliding_mode"
    assert joints["shoulder_yaw"] == pytest.approx(math.radians(40), abs=1e-4)
    assert joints["elbow"] == pytest.approx(math.radians(45), abs=1e-4)
