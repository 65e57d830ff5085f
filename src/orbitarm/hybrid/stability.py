"""The emulation in contact, along one direction, as a linear system.

With a rigid contact and continuous control this is Aghili's (29) to (34). Here the contact is a
spring and a damper, and the law may be sampled, held and delayed.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orbitarm.hybrid.emulator import filter_rate
from orbitarm.hybrid.rig import Rig
from orbitarm.linalg import Array

STEADY = 1e-6  # 1/s. A slower growth is rounding.
_RATIOS = np.geomspace(1e-3, 1e4, 43)
_BISECTIONS = 14


class ContactLoop(NamedTuple):
    """The emulator's gains, its `period` (0 is continuous), and the mock-up's spring and damper.

    `lag` is in s and `delay` in periods. In the methods, `mobility` is the inverse of the ground
    robot's mass along the contact, and `ratio` is Q, the space robot's mass over that.
    """

    gp: float
    gv: float
    stiffness: float
    damping: float
    lag: float = 0.0
    period: float = 0.0
    delay: int = 0
    gf: float = 0.0
    force_filter: float = 100.0

    @classmethod
    def of(cls, rig: Rig) -> ContactLoop:
        """The loop of a rig."""
        settings, material = rig.settings, rig.physics.material
        assert material and material.stiffness and material.damping is not None
        loop = cls(*rig.gains, material.stiffness, material.damping, settings.ground.lag)
        return loop._replace(
            period=rig.period, delay=rig.delay, gf=settings.kf, force_filter=settings.force_filter
        )

    def poles(self, mobility: float, ratio: float) -> Array:
        """In 1/s."""
        values = np.linalg.eigvals(self._system(mobility, ratio)[0]).astype(complex)
        return np.log(values + 1e-300) / self.period if self.period else values

    def growth(self, mobility: float, ratio: float) -> float:
        """The greatest real part of a pole."""
        return float(self.poles(mobility, ratio).real.max())

    def stable_ratios(self, mobility: float, near: float) -> tuple[float, float] | None:
        """The least and the greatest Q of the stable range that is nearest to `near`, if any."""
        ratios = np.sort([*_RATIOS, near])
        stable = np.array([self.growth(mobility, ratio) < STEADY for ratio in ratios])
        if not stable.any():
            return None
        inside = int(np.where(stable, np.abs(np.log(ratios / near)), np.inf).argmin())
        (unstable,) = (~stable).nonzero()
        below, above = unstable[unstable < inside], unstable[unstable > inside]
        least = self._edge(mobility, *ratios[below[-1] + [1, 0]]) if len(below) else 0.0
        most = self._edge(mobility, *ratios[above[0] + [-1, 0]]) if len(above) else math.inf
        return least, most

    def transmissivity(self, mobility: float, ratio: float, frequencies: Array) -> Array:
        """|T|, the gain from the force that the space robot exerts to the mock-up's, by rad/s."""
        motion, entry, force = self._system(mobility, ratio)
        points = np.exp(1j * frequencies * self.period) if self.period else 1j * frequencies
        unit = np.eye(len(motion))
        return np.abs([force @ np.linalg.solve(point * unit - motion, entry) for point in points])

    def _edge(self, mobility: float, stable: float, unstable: float) -> float:
        for _ in range(_BISECTIONS):
            middle = math.sqrt(stable * unstable)
            if self.growth(mobility, middle) < STEADY:
                stable = middle
            else:
                unstable = middle
        return math.sqrt(stable * unstable)

    def _system(self, mobility: float, ratio: float) -> tuple[Array, Array, Array]:
        """The state matrix, the column of the space robot's own force, and the contact's row."""
        size = 6 + self.delay
        x, v, _, x_s, v_s, smooth, *queue, exerted = np.eye(size + 1)
        force = -self.stiffness * x - self.damping * v
        a_s = mobility / ratio * (force + exerted)
        smoothing = filter_rate(self.force_filter, self.period) * (v - v_s - smooth)
        u = a_s - self.gv * (v - v_s) - self.gp * (x - x_s) - self.gf * ratio / mobility * smoothing
        commands = [u - mobility * force, *queue]
        plant = _plant(mobility * self.stiffness, mobility * self.damping, self.lag, self.period)
        inputs = np.vstack((np.eye(6, size + 1), commands[-1], a_s, smoothing))
        rows = np.vstack((plant @ inputs, *commands[:-1]))
        return rows[:, :size], rows[:, size], force[:size]


@lru_cache(maxsize=256)
def _plant(stiffness: float, damping: float, lag: float, period: float) -> Array:
    """The six states' rates, or their values a period later, from them and the three inputs.

    The states are the ground tip's position, velocity and delivered acceleration, the space tip's
    position and velocity, and the filter's. The inputs are the command, a_s and the filter's rate.
    """
    x, v, delivered, _, v_s, _, command, a_s, smoothing = np.eye(9)
    a = (delivered if lag else command) - stiffness * x - damping * v
    catching_up = (command - delivered) / (lag or 1e-4)  # Without a lag, nothing reads this state.
    rates = np.array([v, a, catching_up, v_s, a_s, smoothing])
    from scipy.linalg import expm

    return expm(np.vstack((rates, np.zeros((3, 9)))) * period)[:6] if period else rates
