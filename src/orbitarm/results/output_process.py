"""Writes a run's outputs on another core, so that the loop need not wait for them."""

from __future__ import annotations

import fcntl
import os
import pickle
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from orbitarm.results.outputs import Outputs
from orbitarm.signals import blocking, endings
from orbitarm.simulation.packing import Packed, Packer, Unpacker
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

_BATCH = 200  # Ticks.
_LONGEST_DELAY = 0.2  # s of wall time, after which a shorter batch is sent.
_BACKLOG = 2**20  # Bytes of ticks that may be under way, before the loop has to wait.


def can_fork() -> bool:
    """Whether this is Linux, a second core is there, and no other thread could hold a lock."""
    threads = [*Path("/proc/self/task").glob("*")]
    return len(threads) == 1 and len(os.sched_getaffinity(0)) > 1


class OutputProcess:
    """Stands in for `Outputs`, which it runs in a forked process. A fault is told a little later.

    That process ignores the `endings`. It completes its files and ends when no more ticks can come,
    also because this one was killed.
    """

    def __init__(
        self, path: Path, setup: Setup, bag: bool, on_fault: Callable[[str], None]
    ) -> None:
        self._on_fault, self._packer = on_fault, Packer()
        self._pending: deque[Packed] = deque()
        self._faults: deque[str] = deque()
        self._lock, self._finished = threading.Lock(), threading.Event()
        self._lost = False
        ticks, self._ticks = Pipe(duplex=False)
        talk, self._talk = Pipe()
        with suppress(OSError):
            fcntl.fcntl(ticks.fileno(), fcntl.F_SETPIPE_SZ, _BACKLOG)
        with blocking(endings()), ticks, talk:
            self._child = os.fork()
            if not self._child:
                with _exiting():
                    self._ticks.close()
                    self._talk.close()
                    _serve(path, setup, bag, ticks, talk)
        threading.Thread(target=self._keep_sending, name="outputs", daemon=True).start()

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        self._pending.append(self._packer.pack(tick))
        if len(self._pending) >= _BATCH:
            self._send()
        while self._faults:
            self._on_fault(self._faults.popleft())

    def finish(self) -> None:
        """Complete the time series and the bag."""
        with self._ticks:
            self._send(last=True)
        self._wait()

    def write_report(self, summary: dict[str, Any]) -> None:
        """Write the whole report, or nothing of it. This is the last call."""
        with self._talk:
            with suppress(OSError):
                self._talk.send(summary)
            self._wait()
        with suppress(ChildProcessError):  # Where SIGCHLD is ignored, nothing is left to collect.
            os.waitpid(self._child, 0)

    def _keep_sending(self) -> None:
        while not self._finished.wait(_LONGEST_DELAY):
            self._send()

    def _send(self, last: bool = False) -> None:
        """Pass on the pending ticks, and collect what has gone wrong so far."""
        with self._lock:
            if self._finished.is_set():
                return
            if last:
                self._finished.set()
            batch = [self._pending.popleft() for _ in range(len(self._pending))]
            with suppress(BrokenPipeError):
                self._ticks.send_bytes(pickle.dumps(batch, pickle.HIGHEST_PROTOCOL))
            while self._talk.poll() and self._hear():
                pass

    def _wait(self) -> None:
        while self._hear():
            pass
        while self._faults:
            self._on_fault(self._faults.popleft())

    def _hear(self) -> bool:
        """Wait for the other process to speak. Returns whether it told of a fault."""
        try:
            fault = self._talk.recv()
        except (EOFError, OSError):
            if not self._lost:
                self._faults.append("the process that writes the outputs has ended")
            self._lost, fault = True, None
        if fault:
            self._faults.append(fault)
        return bool(fault)


def _serve(path: Path, setup: Setup, bag: bool, ticks: Connection, talk: Connection) -> None:
    """The other process. It tells the reason of each fault, and None when a call is done."""

    def tell(fault: str | None) -> None:
        with suppress(OSError):
            talk.send(fault)

    try:
        outputs = Outputs(path, setup, bag, tell)
    except OSError as error:
        tell(f"the outputs could not be written: {error.strerror or error}")
        return
    unpacker = Unpacker(setup.scene)
    try:
        for batch in _received(ticks):
            for packed in batch:
                outputs.record(unpacker.unpack(packed))
    finally:
        outputs.finish()
    tell(None)
    if summary := next(_received(talk), None):
        outputs.write_report(summary)
        tell(None)


def _received(connection: Connection) -> Iterator[Any]:
    with suppress(EOFError, OSError):  # The latter if the end came within a message.
        while True:
            yield connection.recv()


@contextmanager
def _exiting() -> Iterator[None]:
    """End the process after the block, without running what its parent has yet to do."""
    try:
        yield
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
