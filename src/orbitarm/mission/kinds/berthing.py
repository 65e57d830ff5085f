"""The mission `berthing`: carry a held object into contact with a port, and press it home."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pinocchio as pin
from pydantic import Field

from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.belief import Belief, Frames, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import norm
from orbitarm.mission.base import (
    OPERATOR_ABORT,
    BaseModes,
    Briefing,
    Mission,
    Orders,
    Request,
    Verdict,
)
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, PEAK_SPEED, PoseTrajectory
from orbitarm.settings import Angle, AngularSpeed, Length, Positive, Settings, Speed, Time

_KNOT_SPACING = 0.5  # s
_MOST_KNOTS = 400  # In one part of the path.
_SHORTEST_MOVE = 3.0  # s
_REST_SHARE = 0.01  # Of the contact speed, below which the object is at rest.


class BerthingParameters(Settings):
    """The `probe` is brought onto the `port` along their common +z."""

    probe: str = Field(description="A frame of the held object, as <target>/<frame>.")
    port: str = Field(description="A frame of another target, or of an obstacle.")
    standoff: Positive[Length] = Field(
        0.15, le=1e3, description="Where the straight approach begins."
    )
    speed: Positive[Speed] = Field(
        0.02, ge=1e-6, description="Of that approach, up to the contact."
    )
    depth: Positive[Length] = Field(
        0.03, le=1e3, description="How far past the port the path ends."
    )
    transfer_speed: Positive[Speed] = Field(
        0.03, ge=1e-6, description="About the most, before that."
    )
    turn_rate: Positive[AngularSpeed] = Field(
        math.radians(2), ge=1e-6, description="The same for turning."
    )
    position_tolerance: Positive[Length] = 0.01
    angle_tolerance: Positive[Angle] = math.radians(2)
    dwell: Positive[Time] = Field(2.0, description="For how long the object must be at rest.")


class Berthing(Mission):
    """Carries a held object into contact with a port.

    The path is the object's, relative to the port, and each gripper is sent its share of it.
    The path ends past the port, so that a compliant law is left pressing the object home.
    """

    Parameters = BerthingParameters
    default_base_modes = BaseModes("free_flying", "free_flying", "free_flying")

    def __init__(self, briefing: Briefing, parameters: BerthingParameters) -> None:
        super().__init__(briefing, parameters)
        self._own = Frames(briefing.belief.servicer)
        self._frames = TargetFrames(briefing.belief.targets)
        self._object = parameters.probe.partition("/")[0]
        self._host = parameters.port.partition("/")[0]
        self._grips: dict[str, FrameState] = {}  # In the probe's frame.
        self._reference = Reference(briefing.base_modes.reach)
        self._path: PoseTrajectory | None = None
        self._phases: list[tuple[float, str]] = []  # Each with its start.
        self._moving, self._place = 0.0, np.zeros(3)  # When and where the object last moved.
        self._paused = self._aborted = self._replan = False

    @classmethod
    def tune(cls, parameters: BerthingParameters, belief: Belief) -> BerthingParameters:
        """Checks the two frames, and that a missed port cannot pass for a berth."""
        frames = [f"{name}/{f}" for name, target in belief.targets.items() for f in target.frames]
        for key in ("probe", "port"):
            with located(key):
                if getattr(parameters, key) not in frames:
                    raise unknown("frame", getattr(parameters, key), frames)
        if parameters.probe.partition("/")[0] == parameters.port.partition("/")[0]:
            raise InputError("must be on another body than the probe", key="port")
        if parameters.depth <= parameters.position_tolerance:
            raise InputError("must be greater than position_tolerance", key="depth")
        return parameters

    def request(self, request: Request) -> str | None:
        """A pause or an abort backs away to the standoff."""
        if self._aborted and request != "abort":
            return "the mission is being aborted"
        if request == "start":
            return "the mission has started"
        if request != "abort" and self._paused == (request == "pause"):
            return "the mission is paused already" if self._paused else "the mission is not paused"
        self._replan |= not self._aborted
        self._paused, self._aborted = request == "pause", request == "abort"
        return None

    def step(self, observation: Observation) -> Orders:
        """Follow the path, then wait for the object to come to rest."""
        held = tuple(hold.end_effector for hold in observation.holds)
        if not any(hold.target == self._object for hold in observation.holds):
            verdict = Verdict("failed", "not_held", f"no gripper holds {self._object}")
            return Orders("aborted", self._reference, held, verdict)
        port = self._frames.at(self.parameters.port, observation.targets)
        probe = self._frames.at(self.parameters.probe, observation.targets)
        seen = probe.relative_to(port)
        if self._path is None:
            self._begin(observation, probe, port)
        if self._path is None or self._replan:
            now = self._path.at(observation.time) if self._path else FrameState.at(seen.pose)
            self._plan(observation.time, now)
        self._watch(observation, seen)
        phase = next(name for start, name in reversed(self._phases) if start <= observation.time)
        still = observation.time - max(self._moving, self._phases[-1][0])
        if self._aborted and ((still >= 0 and phase != "retreat") or self.out_of_time(observation)):
            return Orders("aborted", self._reference, held, OPERATOR_ABORT)
        if phase == "press" and still >= self.parameters.dwell:
            verdict = self._judge(seen)
            return Orders(
                "done" if verdict.succeeded else "aborted", self._reference, held, verdict
            )
        return Orders(phase, self._reference, held)

    def _watch(self, observation: Observation, probe: FrameState) -> None:
        """Note whether the object moves. An estimate's speed is too noisy, so its way counts."""
        keys, estimates = self.parameters, observation.estimates
        doubt = sum(estimates[n].error for n in (self._object, self._host) if n in estimates)
        if doubt:
            moved = (
                norm(probe.position - self._place) > _REST_SHARE * keys.speed * keys.dwell + doubt
            )
        else:
            moved = norm(probe.linear_velocity) > _REST_SHARE * keys.speed
        if moved:
            self._moving, self._place = observation.time, probe.position

    def _begin(self, observation: Observation, probe: FrameState, port: FrameState) -> None:
        """Note the grips, and keep the base where it is. Spare joints are only damped."""
        time, state = observation.time, observation.servicer
        for hold in observation.holds:
            if hold.target == self._object:
                gripper = self._own.moving(state, hold.end_effector).pose
                self._grips[hold.end_effector] = FrameState.at(probe.pose.actInv(gripper))
        station = FrameState.at(port.pose.actInv(state.world_from_root))
        base = PoseTrajectory(BASE, [time], [station], self.parameters.port)
        self._reference = Reference(self._reference.base_mode, (base,))

    def _plan(self, time: float, start: FrameState) -> None:
        """The probe's path from `start`, and the grippers' paths that go with it."""
        keys = self.parameters
        leaving = self._paused or self._aborted
        goal = _on_axis(-keys.standoff, 0.0 if leaving else keys.speed)
        if leaving and start.position[2] < -keys.standoff:  # Far enough: just halt.
            halt = start.position + start.linear_velocity * _SHORTEST_MOVE / 2
            goal = FrameState.at(pin.SE3(start.rotation, halt))
        distance, angle, *_ = start.mismatch(goal)
        slowest = max(distance / keys.transfer_speed, angle / keys.turn_rate)
        times, knots = [time, time + max(_SHORTEST_MOVE, PEAK_SPEED * slowest)], [start, goal]
        if leaving:
            self._phases = [(time, "retreat"), (times[1], "paused")]
        else:
            times.append(times[-1] + keys.standoff / keys.speed)
            times.append(times[-1] + 2 * keys.depth / keys.speed)
            knots += _on_axis(0.0, keys.speed), _on_axis(keys.depth, 0.0)
            self._phases = [(time, "align"), (times[1], "approach"), (times[2], "contact")]
            self._phases.append((times[3], "press"))
        self._path, self._replan = PoseTrajectory(keys.probe, times, knots, keys.port), False

        pieces = (
            np.linspace(a, b, 1 + math.ceil(min((b - a) / _KNOT_SPACING, _MOST_KNOTS)))
            for a, b in pairwise(times)
        )
        samples = np.unique(np.concatenate(list(pieces)).round(9))
        probes = [self._path.at(t) for t in samples]
        paths = [
            PoseTrajectory(name, samples, [probe.carry(grip) for probe in probes], keys.port)
            for name, grip in self._grips.items()
        ]
        self._reference = replace(self._reference, poses=(self._reference.poses[0], *paths))

    def _judge(self, probe: FrameState) -> Verdict:
        keys = self.parameters
        distance, angle = norm(probe.position), norm(pin.log3(probe.rotation))
        where = f"{1000 * distance:.1f} mm and {math.degrees(angle):.2f}° from {keys.port}"
        if distance <= keys.position_tolerance and angle <= keys.angle_tolerance:
            return Verdict("completed", "berthed", f"berthed {self._object}, {where}")
        return Verdict("failed", "not_berthed", f"{keys.probe} came to rest {where}")


def _on_axis(z: float, speed: float) -> FrameState:
    """Lined up with the port, at `z` along its axis."""
    axis = np.array([0.0, 0.0, 1.0])
    return FrameState.at(pin.SE3(np.eye(3), z * axis), speed * axis)
