"""Joystick messages, and teleoperated runs that a function of time steers."""

import numpy as np

import orbitarm
from orbitarm.estimation.belief import Frames, TargetFrames
from orbitarm.mission.joystick import Joy
from orbitarm.simulation.run import plain_simulation

AXES = "x", "y", "z", "rx", "ry", "rz"
BUTTONS = (  # As docs/teleop.md lists them.
    *("deadman", "grasp", "release", "hand_over", "abort", "next_arm"),
    *("next_joint", "previous_joint", "base_axes", "tool_axes", "target_axes", "joint", "base"),
)
QUICK = {"control_rate": 40, "step": 0.025, "log_rate": 5}


def direct(*down, **axes):
    """A message in the layout for programs."""
    pushes = tuple(float(axes.get(axis, 0)) for axis in AXES)
    return Joy(pushes, tuple(int(name in down) for name in BUTTONS), "direct")


class Flight:
    """A run in which `operator(flight)` is asked for a message, or None, twenty times a second."""

    def __init__(self, operator, duration, changes=None, scenario="teleop", run=True):
        self.setup = orbitarm.load_scenario(
            scenario, {**QUICK, "duration": duration, **(changes or {})}
        )
        self.simulation = plain_simulation(self.setup)
        self.ticks, self.statuses, self._operator = [], [], operator
        self._frames = Frames(self.setup.scene.servicer)
        self._fixtures = TargetFrames(self.setup.scene.targets)
        self._steer()
        for tick in self.simulation if run else ():
            self.record(tick)

    @property
    def time(self):
        return self.simulation.time

    @property
    def phases(self):
        return [name for name, _ in self.simulation.phases]

    @property
    def reasons(self):
        return [status.reason for status in self.statuses if status.reason]

    def record(self, tick):
        self.ticks.append(tick)
        if tick.orders.traffic.status:
            self.statuses.append(tick.orders.traffic.status)
        self._steer()

    def seen(self, time=None):
        return self.ticks[-1 if time is None else round(time / self.setup.period)].observation

    def tip(self, time=None, parent=None, arm="tool"):
        seen = self.seen(time)
        tip = self._frames.moving(seen.servicer, arm)
        return tip.relative_to(self._fixtures.at(parent, seen.targets)) if parent else tip

    def joint_speed(self, time=None):
        return np.abs(self.seen(time).servicer.joint_velocities).max()

    def _steer(self):
        if self.simulation.ticks % self.setup.ticks_in(0.05) == 0 and (joy := self._operator(self)):
            self.simulation.mission.send(joy)
