import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_signal_ends_the_studies_at_once_and_quietly(send, number, tmp_path):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "orbitarm", "reproduce", "--jobs", "2", "--out", out]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            while not out.exists() and process.poll() is None:
                time.sleep(0.05)
            time.sleep(0.3)  # The workers are starting.
            send(process.pid, number)
            _, errors = process.communicate(timeout=5)  # The pipe closes with the last worker.
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, errors) == (130, b"orbitarm: interrupted\n")
