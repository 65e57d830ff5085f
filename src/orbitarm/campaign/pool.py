"""Worker processes that outlive a case, and that a case cannot take anything else down with.

The executors of the standard library cannot end a call that hangs, and lose every call when one
process dies. Nor may a Dask worker, which is a daemon, start their processes.
"""

from __future__ import annotations

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from orbitarm.campaign.rows import CRASHED, HUNG, LOST, REFUSED, fault
from orbitarm.errors import InputError
from orbitarm.threads import ONE_THREAD

_START = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as p; p.serve(*sys.argv[1:3])"
_IDLE = 60.0  # s after which a process that gets no call leaves.
_ATTEMPTS = 2  # A process can be killed from outside, through no fault of its case.
_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE)


class ClosedError(Exception):
    """The pool was closed before the call could end."""


class Pool:
    """Up to `size` processes, each started when it is first needed. Any thread may call."""

    def __init__(self, size: int = sys.maxsize) -> None:
        self._room = threading.Semaphore(size)
        self._lock = threading.Lock()
        self._all: set[_Process] = set()
        self._idle: list[_Process] = []
        self._closed = False

    def call(self, timeout: float, function: Callable[..., Any], *arguments: Any) -> Any:
        """What `function` returns in a process, or else a `rows.fault`.

        A full disk, or a process that cannot start, is no fault of the case's: it is an `OSError`.
        """
        with self._room:
            for _ in range(_ATTEMPTS):
                process, begun = self._take(), False
                try:
                    process.connection.send((function, arguments))
                    begun = process.connection.recv()  # Its start and its imports do not count.
                    if not process.connection.poll(timeout):
                        self._discard(process)
                        return fault(HUNG, f"the case took more than {timeout:g} s of wall time")
                    answer = process.connection.recv()
                except (EOFError, OSError):
                    status = self._discard(process)
                    continue
                self._idle.append(process)
                if isinstance(answer, OSError):
                    raise answer
                return answer
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        if not begun:
            raise ChildProcessError(f"a worker process ended with {cause} as it started")
        return fault(LOST, f"the case's process ended with {cause}")

    def close(self) -> None:
        """End every process, at once."""
        with self._lock:
            self._closed = True
            while self._all:
                self._all.pop().end()

    def _take(self) -> _Process:
        with self._lock:
            if self._closed:
                raise ClosedError
            while self._idle:
                if (process := self._idle.pop()).child.poll() is None:
                    return process
                self._all.remove(process)
                process.end()
            self._all.add(process := _Process())
            return process

    def _discard(self, process: _Process) -> int:
        with self._lock:
            if self._closed:
                raise ClosedError
            self._all.remove(process)
            return process.end()


class _Process:
    """It has a session of its own, so that a terminal's Ctrl-C reaches only the command."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self._scratch = tempfile.mkdtemp(prefix="orbitarm-")
        paths = [str(Path(path).absolute()) for path in sys.path]
        with theirs:
            self.child = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), self._scratch, *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, **ONE_THREAD},
                start_new_session=True,
            )

    def end(self) -> int:
        self.child.kill()
        self.child.communicate()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return self.child.returncode


def serve(descriptor: str, scratch: str) -> None:
    """Answer calls until the parent has gone, in whatever way, or has stopped calling."""

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def watch_parent() -> None:
        os.read(0, 1)  # It writes nothing, so this returns when its end of the pipe closes.
        leave()

    threading.Thread(target=watch_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # An interrupted case must give no result.
    tempfile.tempdir = scratch
    connection = Connection(int(descriptor))
    with suppress(EOFError, OSError):
        while connection.poll(_IDLE):
            call = connection.recv()
            connection.send(True)
            connection.send(_answer(*call))
    leave()


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    except InputError as error:  # Its file's path would differ from one machine to the next.
        return fault(REFUSED, str(InputError(error.problem, key=error.key)))
    except OSError as error:
        return error if error.errno in _OF_THE_MACHINE else fault(CRASHED, f"raised {error!r}")
    except Exception as error:
        return fault(CRASHED, f"raised {error!r}")
