"""The check before the run: whether the contact will be stable, and the task be in reach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.rehearsal import Station
from orbitarm.hybrid.rig import Rig
from orbitarm.hybrid.stability import STEADY, ContactLoop
from orbitarm.linalg import Array
from orbitarm.planning.trajectory import AXES

BANDWIDTHS = np.geomspace(0.1, 1000, 81)  # rad/s. Each is tried as kp = ω² and kd = 2 ω.
_MOST_POINTS = 12  # Along the task.
_LEVER = 0.1  # m, at which the mock-up is taken to resist a rotation.


class Mode(NamedTuple):
    """A direction of contact: the ground robot's inverse mass, and the inertia ratio Q."""

    mobility: float
    ratio: float


class Forecast(NamedTuple):
    """What is predicted at some `times` along the task.

    `ratios` has the eigenvalues of Q, rising, and `stable_ratios` the least and the greatest that
    would be stable. `margins` are the factors by which Q could change before it leaves that range.
    `growths` is the worst growth rate, in 1/s, for each of the `BANDWIDTHS`. `transmissivity` has a
    row over `frequencies` for the task's least Q and one for its greatest. `edge` says when and how
    the task meets the edge of the ground robot's workspace.
    """

    times: Array
    ratios: Array
    stable_ratios: Array
    margins: Array
    growth: float
    growths: Array
    frequencies: Array
    transmissivity: Array
    edge: str | None

    @property
    def stable(self) -> bool:
        """Whether every direction of contact is, all along the task."""
        return self.growth < STEADY

    @property
    def stable_bandwidths(self) -> tuple[float, float] | None:
        """The widest run of `BANDWIDTHS` at which it would be."""
        (stable,) = (self.growths < STEADY).nonzero()
        run = max(np.split(stable, np.flatnonzero(np.diff(stable) > 1) + 1), key=len)
        return (BANDWIDTHS[run[0]], BANDWIDTHS[run[-1]]) if len(run) else None

    @property
    def instability(self) -> str | None:
        """What is unstable and what would help, in words."""
        if self.stable:
            return None
        worst = self.margins.argmin()
        ratios, (least, most) = self.ratios[worst], self.stable_ratios[worst]
        allowed = "none is stable" if math.isnan(most) else f"{least:.3g} to {most:.3g} is stable"
        remedy = "no kp helps: try less kf, lag or delay, or a softer or better damped mock-up"
        if rates := self.stable_bandwidths:
            remedy = f"kp from {rates[0] ** 2:.3g} to {rates[1] ** 2:.3g} would be, with kd = 2√kp"
        return (
            f"contact is predicted to be unstable: at {self.times[worst]:.3g} s the inertia ratio "
            f"is {ratios[0]:.3g} to {ratios[-1]:.3g}, and {allowed}; {remedy}"
        )


def forecast(rig: Rig, stations: Sequence[Station]) -> Forecast:
    """The check of a rig, for the task that passes these stations."""
    arm, loop = Arm(rig), ContactLoop.of(rig)
    postures, edge = _follow(arm, stations)
    chosen = np.unique(np.linspace(0, len(postures) - 1, _MOST_POINTS).round().astype(int))
    modes = [_modes(rig, arm.mobility(postures[i]), stations[i].mobility) for i in chosen]
    ranges = np.array([_stable_range(loop, each[0], each[-1]) for each in modes])
    ratios = np.array([[mode.ratio for mode in each] for each in modes])
    with np.errstate(divide="ignore"):
        margins = np.nan_to_num(
            np.minimum(ratios[:, 0] / ranges[:, 0], ranges[:, 1] / ratios[:, -1]), posinf=np.inf
        )
    every = [mode for each in modes for mode in each]
    extremes = [choose(every, key=lambda mode: mode.ratio) for choose in (min, max)]
    telling = {*extremes, min(every), max(every), *modes[margins.argmin()]}
    tunings = (loop._replace(gp=rate**2, gv=2 * rate) for rate in BANDWIDTHS)
    frequencies = np.geomspace(0.1, math.pi / max(rig.period, 1e-3), 300)
    return Forecast(
        np.array([stations[i].time for i in chosen]),
        ratios,
        ranges,
        margins,
        max(loop.growth(*mode) for mode in every),
        np.array([max(tuning.growth(*mode) for mode in telling) for tuning in tunings]),
        frequencies,
        np.array([loop.transmissivity(*mode, frequencies) for mode in extremes]),
        edge,
    )


def _follow(arm: Arm, stations: Sequence[Station]) -> tuple[list[Array], str | None]:
    """The ground robot's joints at the stations, as far as it gets."""
    postures = [arm.home]
    for time, pose, _ in stations[1:]:
        joints = arm.reach(pose, postures[-1])
        edge = "it cannot reach"
        if joints is None or (edge := arm.edge(joints, arm.tip(joints, 0 * joints)) or ""):
            return postures, f"by {time:.3g} s the task leaves the ground robot's workspace: {edge}"
        postures.append(joints)
    return postures, None


def _modes(rig: Rig, ground: Array, space: Array) -> list[Mode]:
    """The directions in which the blocked axes decouple, by rising Q."""
    axes = [AXES.index(axis) for axis in rig.settings.contact_axes or rig.settings.axes]
    scale = np.repeat([1.0, _LEVER], 3)[axes]
    ground, space = (each[np.ix_(axes, axes)] * np.outer(scale, scale) for each in (ground, space))
    from scipy.linalg import eigh

    inverses, wrenches = eigh(space, ground)  # Each wrench has a unit mobility on the ground.
    mobilities, ratios = 1 / (wrenches**2).sum(0), 1 / np.maximum(inverses, 1e-9)
    return [Mode(*mode) for mode in zip(mobilities[::-1], ratios[::-1], strict=True)]


def _stable_range(loop: ContactLoop, lightest: Mode, heaviest: Mode) -> tuple[float, float]:
    low = loop.stable_ratios(*lightest)
    high = low if heaviest == lightest else loop.stable_ratios(*heaviest)
    return (low[0], high[1]) if low and high else (math.nan, math.nan)
