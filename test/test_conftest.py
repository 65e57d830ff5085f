"""In CI, a test that needs ROS or a browser cannot pass by skipping."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SKIPPING = """
import pytest

@pytest.mark.browser
def test_page():
    pytest.skip("no Chromium")

@pytest.mark.browser
def test_launch_file():
    pytest.skip("no launch_ros")

def test_other():
    pytest.skip("no reason")
"""


@pytest.mark.parametrize(
    ("strict", "tally"), [("", "4 skipped in"), ("1", "1 failed, 2 skipped, 1 error in")]
)
def test_strict_runs_forbid_skips(tmp_path, strict, tally):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_skipping.py").write_text(SKIPPING)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('absent')\n")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"],
        cwd=tmp_path,
        env={**os.environ, "ORBITARM_TEST_STRICT": strict},
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines()[-1].startswith(tally)
