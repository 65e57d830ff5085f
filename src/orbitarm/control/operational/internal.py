"""The internal behaviours: what the robot does with the freedom that its tips leave."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE
from orbitarm.control.operational.contact import Lightness, recoil
from orbitarm.control.operational.decomposition import tracking_acceleration
from orbitarm.control.operational.settings import OperationalSpaceParameters
from orbitarm.control.operational.slew import Slew
from orbitarm.control.tasks import Task
from orbitarm.directions import unit
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.trajectory import BASE

_DESCENT = 0.25  # rad². Times the base's stiffness, it turns a slope into an acceleration.


class Internal(NamedTuple):
    """The `preferred` rate of change of `State.v`, and the directions in it that come first."""

    preferred: Array
    priorities: Sequence[Array]


class InternalMotion:
    """Gives -g of the paper: a pull towards the goals, and damping on every freedom."""

    def __init__(
        self,
        dynamics: BelievedDynamics,
        parameters: OperationalSpaceParameters,
        kp: Mapping[str, Array],
        kd: Mapping[str, Array],
        slews: Mapping[str, Slew],
    ) -> None:
        robot = dynamics.robot
        self._dynamics, self._parameters, self._slews = dynamics, parameters, slews
        self._kp, self._kd = kp, kd
        self._freedoms = np.eye(robot.model.nv)
        self._lightness = Lightness(robot)

    def wanted(
        self,
        observation: Observation,
        reference: Reference,
        tasks: Sequence[Task],
        inertia: Array,
        telemetry: dict[str, float],
    ) -> Internal:
        """The internal motion of the chosen behaviour. It may add to `telemetry`."""
        state, behaviour = observation.servicer, self._parameters.internal
        tips = [task for task in tasks if task.name != BASE]
        if behaviour == "inertia" and tips:
            return self._lighten(state, tips, inertia, reference.base_mode == "fixed", telemetry)
        base, steered = self._navigate(state, tasks, reference.base_mode == "free_flying")
        preferred = np.concatenate((base, self._configure(observation, reference)))
        steerable = len(steerable_axes(reference.base_mode))
        by_base = [steered] if len(steered) else []
        # A posture that is alone in what is left needs no priority to be reached.
        by_joints = [self._freedoms[6:]] if reference.posture and steerable else []
        if behaviour == "configuration" and by_joints:
            return Internal(preferred, by_joints + by_base)
        return Internal(preferred, by_base + by_joints * (len(steered) < steerable))

    def _navigate(self, state: State, tasks: Sequence[Task], flying: bool) -> tuple[Array, Array]:
        """The base's acceleration, and the rows of its Jacobian that have a goal."""
        kp, kd = self._kp[BASE], self._kd[BASE]
        base = next((task for task in tasks if task.name == BASE), None)
        leaders = [task for task in tasks if task.name in self._slews] if flying else []
        if base is None and not leaders:
            return -kd * state.v[:6], self._freedoms[:0]
        if base is not None and not leaders and len(base.rows) == 6:
            u = tracking_acceleration(base, kp, kd)[0] - base.drift
            return u.dot(base.jacobian)[:6], base.jacobian
        to_world = np.eye(6, len(state.v))
        to_world[:3, :3] = state.world_from_root.rotation
        velocity = to_world.dot(state.v)
        u, steered, rate = -kd * velocity, np.zeros(6, bool), kp[0] / max(kd[0], 1e-9)
        if leaders:
            trailing = [self._slews[tip.name].base_velocity(state, tip, rate) for tip in leaders]
            u[:3], steered[:3] = u[:3] + kd[:3] * np.mean(trailing, 0), True
        if base is not None:
            tracking, error = tracking_acceleration(base, kp, kd)
            if leaders:
                capped = self._slews[leaders[0].name].approach(error[:3], rate)
                tracking[:3] += kd[:3] * capped - kp[:3] * error[:3]
            u[base.rows], steered[base.rows] = (tracking - base.drift)[base.rows], True
        return u.dot(to_world[:, :6]), to_world[steered]

    def _configure(self, observation: Observation, reference: Reference) -> Array:
        """The joints' accelerations: towards the posture, or to rest."""
        state, kp, kd = observation.servicer, self._kp[POSTURE], self._kd[POSTURE]
        if reference.posture is None:
            return -kd * state.joint_velocities
        joints, rates, change = reference.posture.at(observation.time)
        return change + kd * (rates - state.joint_velocities) + kp * (joints - state.joints)

    def _lighten(
        self, state: State, tips: list[Task], inertia: Array, anchored: bool, told: dict[str, float]
    ) -> Internal:
        """Descend the logarithm of each tip's effective inertia, at the pace of the base."""
        parameters, robot = self._parameters, self._dynamics.robot
        kp, kd = self._kp[BASE].mean(), self._kd[BASE].mean()
        preferred = -kd * state.v
        for tip in tips:
            press = parameters.press.get(tip.name)
            given = parameters.normal or (press and press.direction)
            normal = unit(given) if given else tip.actual.rotation[:, 2]
            velocity, mobility = recoil(inertia, tip, normal, anchored)
            slope = self._lightness.gradient(robot, state.q, tip, normal, velocity)
            preferred += kp * _DESCENT * slope / max(mobility, 1e-12)
            told["effective_inertia"] = 1 / max(mobility, 1e-12)
        return Internal(preferred, [self._freedoms[3:]])
