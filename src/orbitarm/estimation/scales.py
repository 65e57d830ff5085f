"""Feeds a `Weighing` while targets are held, and passes on what it finds."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from orbitarm.estimation.measurements import Reading
from orbitarm.estimation.servicer import ServicerFilter
from orbitarm.estimation.target import Target
from orbitarm.estimation.weighing import Fit, Weighing
from orbitarm.linalg import Array
from orbitarm.model.state import State

IDENTIFIED = 0.05  # The largest standard deviation, as a share, of what counts as identified.
_SETTLING = 0.3  # s after a latch, in which the joints' rates are not yet to be trusted.
_FIT_INTERVAL = 1.0  # s between two fits, or else this share of the time held.
_FIT_SHARE = 0.2
_WORTH = 0.02  # The least change of a held target's mass, for which controllers get a new model.
_WORTH_SIZE = 0.1  # The same for its inertia.


class Scales:
    """Weighs the `targets`, which are held from `time` on."""

    def __init__(
        self,
        weighing: Weighing,
        servicer: ServicerFilter,
        targets: Mapping[str, Target],
        time: float,
    ) -> None:
        self._weighing, self._servicer, self.targets = weighing, servicer, targets
        self._start, self._due = time, time + _FIT_INTERVAL
        self._impulses = deque([(time, np.zeros(6))], maxlen=servicer.depth)
        self._fit: Fit | None = None

    def push(self, period: float, wrench: Array) -> None:
        """Take the base wrench of the period that begins at the servicer's present state."""
        time, impulse = self._impulses[-1]
        if wrench.any():
            pose = self._weighing.among_stars(time + period / 2, self._servicer.state)
            impulse = impulse + pose.dualAction.dot(period * wrench)
        self._impulses.append((time + period, impulse))

    def take(self, now: float, reading: Reading) -> bool:
        """Take a sample of the navigation. Returns whether a target's inertia has changed."""
        (time, base), servicer = reading, self._servicer
        if time >= self._start + _SETTLING and self._weighing.wants(time):
            q, v = servicer.at(time)
            impulse = next(each for then, each in reversed(self._impulses) if then < time + 1e-7)
            state = State(q, np.concatenate((base.v, v[6:])))
            self._weighing.add(time, state, impulse, servicer.reaction, servicer.rate_noise)
        if now < self._due:
            return False
        self._due = now + max(_FIT_INTERVAL, _FIT_SHARE * (now - self._start))
        self._fit = self.fit()
        if self._fit is None:
            return False
        changed = False
        for name, target in self.targets.items():
            payload = self._fit.payloads[name]
            inertia, error = payload.inertia, payload.mass_error
            # A vague estimate replaces the belief only where it clearly refutes it.
            if error <= IDENTIFIED or abs(target.inertia.mass / inertia.mass - 1) > 2 * error:
                target.mass_error = error
                if _worth_telling(inertia, target.inertia):
                    target.inertia, changed = inertia, True
        return changed

    def fit(self) -> Fit | None:
        """What the samples say, or said before a push from outside. It changes nothing."""
        return self._weighing.fit(self._fit) or self._fit


def _worth_telling(new: pin.Inertia, old: pin.Inertia) -> bool:
    """Whether `new` is a possible body, and differs enough from `old`."""
    turning = np.linalg.norm(new.inertia - old.inertia) / np.linalg.norm(old.inertia)
    differs = not math.isclose(new.mass, old.mass, rel_tol=_WORTH) or turning > _WORTH_SIZE
    return bool(differs and np.linalg.eigvalsh(new.inertia)[0] > 0)
