"""The signals that end a run in good order."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType


def endings() -> list[signal.Signals]:
    """SIGINT, SIGTERM, and a closed terminal's SIGHUP unless that is ignored, as under nohup."""
    heeded = signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if heeded else [])]


@contextmanager
def handling(
    numbers: Iterable[int], handler: Callable[[int, FrameType | None], object]
) -> Iterator[None]:
    """Within the block, these signals go to `handler`. Only the main thread can arrange that."""
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                before = signal.signal(number, handler) or signal.SIG_DFL
                handlers.callback(signal.signal, number, before)
        yield


@contextmanager
def blocking(numbers: Iterable[int]) -> Iterator[None]:
    """These signals wait until the block ends. A process that it starts never gets them."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
