"""Predicts where the arm will be once the commands that are on their way have acted."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import Belief, Frames, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.mission.joystick import Joy, Joystick
from orbitarm.mission.joystick_maps import JoystickMap
from orbitarm.mission.teleop_settings import TeleopParameters, arms_of
from orbitarm.planning.moves import SPEED_SHARE

_STEP = 0.02  # s
_MEMORY = 30.0  # s, beyond the round trip. It covers an outage.
_ITERATIONS = 4
_DAMPING = 0.03  # A singular value, with lengths in reaches.


class Predictor:
    """Knows only what the ground knows: the joy that it sent, and the state that came down.

    A state measured at t shows the commands sent until t − delay. The later ones are ramped as on
    board, integrated, and added to it. Whatever will hold the arm back is not foreseen.
    """

    def __init__(self, belief: Belief, parameters: TeleopParameters) -> None:
        self._robot, self._parameters = belief.servicer, parameters
        self._arms, self._data = arms_of(self._robot), self._robot.model.createData()
        self._frames, self._fixtures = Frames(self._robot), TargetFrames(belief.targets)
        self._delay = parameters.link.delay + parameters.link.jitter / 2
        chosen = parameters.joystick if isinstance(parameters.joystick, JoystickMap) else None
        self._joystick = Joystick(chosen, parameters.timeout)
        self._steps = 0
        self._pace = np.zeros(6)  # The shares of the full speeds, ramped.
        self._ways = deque([np.zeros(6)], round((2 * self._delay + _MEMORY) / _STEP))  # In s.

    def hear(self, time: float, joy: Joy) -> None:
        """Take a message that entered the link at `time`."""
        self._advance(time)
        self._joystick.read(joy, time)

    def ghost(self, now: float, seen: Observation, status: Mapping[str, str]) -> Array | None:
        """The servicer's q when what is sent `now` arrives, or None if that changes nothing.

        `status` has the entries of `status` and `teleop/status` at the time of `seen`.
        """
        self._advance(now)
        behind = self._steps - round((seen.time - self._delay) / _STEP)
        way = self._ways[-1] - self._ways[-1 - min(max(behind, 0), len(self._ways) - 1)]
        if not way.any() or status.get("message") not in ("jog", "standby"):
            return None
        robot, speeds, q = self._robot, self._parameters.speeds, seen.servicer.q.copy()
        floating = status.get("base_mode") == "free_floating"
        if status["mode"] == "base":
            twist = np.repeat([speeds.base, speeds.base_turn], 3) * way
            q[:7] = pin.SE3ToXYZQUAT(seen.servicer.world_from_root * pin.exp6(twist))
        elif status["mode"] == "joint":
            joint = robot.joint(status["joint"])
            step = way[0] * min(speeds.joint, SPEED_SHARE * robot.joints.velocity[joint])
            q = pin.integrate(robot.model, q, step * self._motions(q, floating)[:, joint])
        else:
            q = self._reach(q, status["arm"], self._goal(seen, status, way), way, floating)
        q[7:] = np.clip(q[7:], robot.joints.lower, robot.joints.upper)
        return q

    def _advance(self, time: float) -> None:
        most = _STEP / self._parameters.ramp
        while (self._steps + 0.5) * _STEP <= time:
            wanted = self._joystick.motion(self._steps * _STEP)
            self._steps += 1
            way = self._ways[-1]
            if wanted or self._pace.any():
                gain = np.subtract(wanted or 0.0, self._pace)
                before = self._pace
                self._pace = before + gain * most / max(norm(gain[:3]), norm(gain[3:]), most)
                way = way + _STEP * (before + self._pace) / 2
            self._ways.append(way)

    def _goal(self, seen: Observation, status: Mapping[str, str], way: Array) -> pin.SE3:
        """The tip's pose, moved along the axes of the mode."""
        speeds, tip = self._parameters.speeds, self._frames.moving(seen.servicer, status["arm"])
        assert speeds.tip
        axes = tip.rotation
        if status["mode"] == "base_axes":
            axes = seen.servicer.world_from_root.rotation
        elif status["mode"] == "target_axes":
            axes = self._fixtures.at(status["grasp_frame"], seen.targets).rotation
        turn = pin.exp3(speeds.tip_turn * axes @ way[3:])
        return pin.SE3(turn @ tip.rotation, tip.position + speeds.tip * axes @ way[:3])

    def _motions(self, q: Array, floating: bool) -> Array:
        """The robot's v for a unit rate of each joint. A floating base recoils."""
        motions = np.eye(self._robot.model.nv)[:, 6:]
        if floating:
            inertia = pin.crba(self._robot.model, self._data, q)
            motions[:6] = -np.linalg.solve(inertia[:6, :6], inertia[:6, 6:])
        return motions

    def _reach(self, q: Array, arm: str, goal: pin.SE3, way: Array, floating: bool) -> Array:
        """Damped least squares on the arm's joints."""
        robot, joints = self._robot, self._arms[arm]
        frame, weights = robot.frame(arm), np.repeat([1 / robot.reach, 1.0], 3)
        if len(joints) < 6:  # As on board, it moves its tip or else turns it.
            weights *= np.repeat([way[:3].any(), not way[:3].any()], 3)
        for _ in range(_ITERATIONS):
            motions = self._motions(q, floating)[:, joints]
            whole = pin.computeFrameJacobian(
                robot.model, self._data, q, frame, pin.LOCAL_WORLD_ALIGNED
            )
            tip = pin.updateFramePlacement(robot.model, self._data, frame)
            turn = pin.log3(goal.rotation @ tip.rotation.T)
            error = weights * np.concatenate((goal.translation - tip.translation, turn))
            jacobian = weights[:, None] * whole @ motions
            damped = jacobian @ jacobian.T + _DAMPING**2 * np.eye(6)
            q = pin.integrate(robot.model, q, motions @ jacobian.T @ np.linalg.solve(damped, error))
        return q
