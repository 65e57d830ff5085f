"""Moves that end at rest: of the joints along a straight line, and of the base through space."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.robot import BaseMode
from orbitarm.model.state import FrameState, State
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.trajectory import (
    BASE,
    PEAK_ACCELERATION,
    PEAK_BRAKING,
    PEAK_SPEED,
    JointTrajectory,
    PoseTrajectory,
    come_to_rest,
)

SPEED_SHARE = 0.7  # Of the limits, which a move aims to use.
EFFORT_SHARE = 0.5
TOP_JOINT_SPEED = 0.6  # rad/s or m/s. No plan moves a joint faster, whatever its limit.
_SHORTEST_MOVE = 1.0  # s
_KNOTS = 16


def steady(frame: FrameState) -> FrameState:
    """`frame` without its accelerations, as a new move takes over from it."""
    return frame._replace(linear_acceleration=np.zeros(3), angular_acceleration=np.zeros(3))


class Moves:
    """Plans legs in one base `mode`, each as quick as a `share` of the effort limits allows."""

    def __init__(self, outlook: Outlook, mode: BaseMode, share: float = EFFORT_SHARE) -> None:
        self._outlook, self.mode, self.share = outlook, mode, share
        self._robot = outlook.robot
        self._whole = outlook.surveyor.whole_periods
        self._speeds = SPEED_SHARE * np.minimum(self._robot.joints.velocity, TOP_JOINT_SPEED)

    def station(self, time: float, pose: pin.SE3) -> tuple[PoseTrajectory, ...]:
        """The base's task, if it has one, of staying at `pose` while drifting with the target."""
        return self._base_task([time], [FrameState.at(pose, self._outlook.drift)])

    def hold(self, phase: str, start: float, end: float, q: Array) -> Leg:
        """Stay at the coordinates `q`."""
        poses = self.station(start, pin.XYZQUATToSE3(q[:7]))
        return Leg(
            phase, start, end, Reference(self.mode, poses, JointTrajectory([start], [q[7:]]))
        )

    def joint_time(self, change: Array) -> Array:
        """How long the speed limits make a move by `change`, or by each of its rows."""
        return PEAK_SPEED * np.max(np.abs(change) / self._speeds, -1, initial=0.0)

    def flight_time(self, state: State, distance: Array | float, angle: Array | float) -> Array:
        """How long the base's actuators make a flight over `distance` and through `angle`."""
        linear, angular = self._agility(state)
        return np.sqrt(PEAK_ACCELERATION * np.maximum(distance / linear, angle / angular))

    def settle(
        self,
        phase: str,
        start: float,
        state: State,
        joints: Array | None = None,
        shift: Array | None = None,
    ) -> Leg:
        """Come to rest beside the target, with the arm at `joints` and the base moved by `shift`.

        Without them, both just stop.
        """
        shift = np.zeros(3) if shift is None or self.mode != "free_flying" else shift
        twist = np.concatenate(
            (state.linear_velocity - self._outlook.drift, state.angular_velocity)
        )
        linear, angular = self._agility(state)
        braking = {"free_flying": max(norm(twist[:3]) / linear, norm(twist[3:]) / angular)}
        braking["attitude"] = norm(twist[3:]) / angular
        base_braking = max(_SHORTEST_MOVE, PEAK_BRAKING * braking.get(self.mode, 0.0))
        flying = max(base_braking, float(self.flight_time(state, norm(shift), 0.0)))
        change = np.zeros_like(state.joints) if joints is None else joints - state.joints
        moving = max(_SHORTEST_MOVE, float(self.joint_time(change)))

        def leg(stretch: float) -> Leg:
            stopping = stretch * _SHORTEST_MOVE
            x, v = state.joints, state.joint_velocities
            rest = change if joints is None else change - v * stopping / 2
            posture = come_to_rest(start, x, v, stopping, rest, stretch * moving)
            offset = np.concatenate((shift, np.zeros(3)))
            chart = come_to_rest(
                start, np.zeros(6), twist, stretch * base_braking, offset, stretch * flying
            )
            reference = Reference(self.mode, self._along(chart, state), posture)
            return Leg(phase, start, start + self._whole(stretch * max(moving, flying)), reference)

        return self._fitted(leg, state)

    def fly(self, phase: str, start: float, state: State, goal: pin.SE3, detour: Array) -> Leg:
        """Fly from rest to the station that is at `goal` now, by `detour` off the midpoint."""
        pose, drift = state.world_from_root, self._outlook.drift
        line = goal.translation - pose.translation
        turn = pin.log3(pose.rotation.T @ goal.rotation)
        time = float(self.flight_time(state, norm(line) + 3 * norm(detour), norm(turn)))

        def leg(stretch: float) -> Leg:
            end = start + self._whole(stretch * max(time, _SHORTEST_MOVE))
            progress, knots = JointTrajectory([start, end], [[0.0], [1.0]]), []
            for now in (times := np.linspace(start, end, _KNOTS + 1).round(9)):
                s, rate, change = progress.at(now)[:, 0]
                tangent = line + (4 - 8 * s) * detour
                knots.append(
                    FrameState(
                        pose.translation
                        + (now - start) * drift
                        + s * (line + (4 - 4 * s) * detour),
                        pose.rotation @ pin.exp3(s * turn),
                        drift + rate * tangent,
                        rate * turn,
                        change * tangent - 8 * rate**2 * detour,
                        change * turn,
                    )
                )
            posture = JointTrajectory([start], [state.joints])
            return Leg(
                phase, start, end, Reference(self.mode, self._base_task(times, knots), posture)
            )

        return self._fitted(leg, state)

    def _fitted(self, make: Callable[[float], Leg], state: State) -> Leg:
        """The leg that `make` gives, stretched in time until the actuators have room to spare."""
        stretch, before = 1.0, math.inf
        for _ in range(4):
            leg = make(stretch)
            share = self._outlook.rehearse(leg, state).effort_share
            if share < 1.3 * self.share or share > 0.9 * before:  # Slowness cannot cure friction.
                break
            stretch, before = stretch * math.sqrt(share / self.share), share
        return leg

    def _along(self, chart: JointTrajectory, state: State) -> tuple[PoseTrajectory, ...]:
        """The base's task from its displacement and its rotation vector, which keeps its axis."""
        start, pose, drift = chart.times[0], state.world_from_root, self._outlook.drift
        turned = norm(chart.positions[-1, 3:])
        between = np.linspace(chart.times[0], chart.times[1], 2 + int(2 * turned)).round(9)
        knots = []
        for time in (times := sorted({*chart.times, *between})):
            x, v, a = chart.at(time)
            position = pose.translation + (time - start) * drift + x[:3]
            rotation = pose.rotation @ pin.exp3(x[3:])
            knots.append(FrameState(position, rotation, drift + v[:3], v[3:], a[:3], a[3:]))
        return self._base_task(times, knots)

    def _base_task(self, times: object, knots: list[FrameState]) -> tuple[PoseTrajectory, ...]:
        axes = steerable_axes(self.mode)
        return (PoseTrajectory(BASE, times, knots, axes=axes),) if axes else ()

    def _agility(self, state: State) -> tuple[float, float]:
        """The linear and angular accelerations that a plan asks of the base."""
        inertia, limits = self._robot.locked_inertia(state), self.share * self._robot.base_limits
        return limits[0] / inertia.mass, limits[3] / np.linalg.eigvalsh(inertia.inertia)[-1]
