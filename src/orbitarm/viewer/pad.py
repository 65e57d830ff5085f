"""The console's joystick: turns what pages do into `joy`, and is silent while they do nothing."""

from __future__ import annotations

import math
from collections import deque
from threading import Lock

from orbitarm.mission.joystick import DIRECT, Joy
from orbitarm.mission.joystick_maps import bundled_maps, parse_control
from orbitarm.planning.trajectory import AXES

LEASE = 0.5  # s for which a push lasts, unless its page renews it.
_REPEATS = 3  # Of a press and of its release, as the link may lose some.


class Pad:
    """Any thread can use it. A `page` is the number of a connection, and `now` is wall time."""

    def __init__(self) -> None:
        controls = bundled_maps()[DIRECT].controls
        self._places = {name: parse_control(each[0])[1] for name, each in controls.items()}
        self._size = 1 + max(place for name, place in self._places.items() if name not in AXES)
        self._lock = Lock()
        self._pushes: dict[tuple[int, str], tuple[float, float]] = {}  # With share and end.
        self._unsent: dict[tuple[int, str], float] = {}
        self._holders: set[int] = set()
        self._presses: deque[str] = deque()
        self._farewells = 0

    def push(self, page: int, axis: str, share: float, now: float) -> None:
        """Hold the deadman and a stick, for a `LEASE`. It is sent once even if it ends sooner."""
        if math.isfinite(share):
            with self._lock:
                self._unsent[page, axis] = share = min(max(share, -1.0), 1.0)
                self._pushes[page, axis] = share, now + LEASE

    def let_go(self, page: int, axis: str) -> None:
        """End a push."""
        with self._lock:
            self._pushes.pop((page, axis), None)

    def hold(self, page: int | None) -> None:
        """Keep the deadman down for this page, also between pushes. None lets go of it."""
        with self._lock:
            self._holders = set() if page is None else {page}

    @property
    def held(self) -> bool:
        """Whether a page keeps the deadman down."""
        return bool(self._holders)

    def press(self, button: str) -> None:
        """Press a button and release it, after those that are waiting."""
        with self._lock:
            self._presses += [button] * _REPEATS + [""] * _REPEATS

    def forget(self, page: int) -> None:
        """Let go of all that a page holds."""
        with self._lock:
            self._holders.discard(page)
            self._pushes = {key: push for key, push in self._pushes.items() if key[0] != page}
            self._unsent = {key: share for key, share in self._unsent.items() if key[0] != page}

    def message(self, now: float) -> Joy | None:
        """The next message, or None once all has been released and that has been told."""
        with self._lock:
            self._pushes = {key: push for key, push in self._pushes.items() if now < push[1]}
            shares = self._unsent | {key: share for key, (share, _) in self._pushes.items()}
            self._unsent = {}
            deadman = bool(shares or self._holders)
            if not (deadman or self._presses or self._farewells):
                return None
            self._farewells = _REPEATS if deadman else max(self._farewells - 1, 0)
            pressed = self._presses.popleft() if self._presses else ""
        axes, buttons = [0.0] * len(AXES), [0] * self._size
        for (_, axis), share in shares.items():
            axes[self._places[axis]] = share
        for button in filter(None, (pressed, "deadman" * deadman)):
            buttons[self._places[button]] = 1
        return Joy(tuple(axes), tuple(buttons), DIRECT)
