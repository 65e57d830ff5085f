"""The mission `intercept`: the base flies to a moving target, and the arms grasp it in passing.

It follows Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space Objects"
(1996), chapter 4.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.directions import unit
from orbitarm.errors import InputError
from orbitarm.estimation.belief import Belief, Frames, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import cross, norm
from orbitarm.mission.base import (
    OPERATOR_ABORT,
    BaseModes,
    Briefing,
    Mission,
    Orders,
    Request,
    Verdict,
)
from orbitarm.mission.intercept_settings import InterceptParameters
from orbitarm.model.dynamics import momentum
from orbitarm.model.kinematics import arm_to
from orbitarm.model.state import FrameState, State
from orbitarm.planning.intercept import Flight, Flyer, Rendezvous, plan_flight, reach_for
from orbitarm.planning.moves import steady
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import AXES, BASE, PEAK_BRAKING, JointTrajectory, PoseTrajectory

_ARRIVAL_SHARE = 0.8  # Of the duration, by default.
_PATIENCE = 5.0  # s for which closed grippers may fail to latch.
_FOLDING = 5.0  # s in which arms that have set out go home again.
_POSTPONEMENT = 1.1  # The factor between the flight times that a new plan tries.
_LAST_PLAN = 1.5  # s before the arrival. From then on the arms alone make up for a change.


class Intercept(Mission):
    """Flies the base to a moving target, and grasps it.

    Its phases are `chase`, `reach` and `grasp`. `flight` is the plan that holds.
    """

    Parameters = InterceptParameters
    default_base_modes = BaseModes("free_flying", "free_flying", "free_flying")

    def __init__(self, briefing: Briefing, parameters: InterceptParameters) -> None:
        super().__init__(briefing, parameters)
        if {*briefing.base_modes[:2]} != {"free_flying"}:
            raise InputError("an intercept needs servicer.base_mode to be free_flying")
        self._arrival = parameters.arrival or _ARRIVAL_SHARE * briefing.duration
        if self._arrival > briefing.duration - briefing.period:
            raise InputError(f"must be before the duration, {briefing.duration:g} s", key="arrival")
        self._robot = briefing.belief.servicer
        self._grasps: dict[str, str] = self.parameters.grasps
        self._target = next(iter(self._grasps.values())).split("/")[0]
        self._flyer = _flyer(briefing.belief, self.parameters)
        self._frames, self._fixtures = Frames(self._robot), TargetFrames(briefing.belief.targets)
        self.flight: Flight | None = None
        self._pointing: tuple[PoseTrajectory, ...] = ()
        self._folded = JointTrajectory([0.0], [briefing.belief.home])
        self._orders = Orders("chase", Reference("free_flying"))
        self._ending: Verdict | None = None
        self._ends_at = np.inf

    @classmethod
    def tune(cls, parameters: InterceptParameters, belief: Belief) -> InterceptParameters:
        """The accelerations scale with the base's actuators, and the distances with the arms."""
        return parameters.filled(belief)

    def request(self, request: Request) -> str | None:
        """A moving target does not wait, so only an abort is taken."""
        if request != "abort":
            return f"an intercept cannot {request}"
        self._ending = self._ending or OPERATOR_ABORT
        return None

    def step(self, observation: Observation) -> Orders:
        """Keep to the plan for as long as the target keeps to it."""
        if not self._ending and not self._orders.closed and self._needs_a_plan(observation):
            self._plan(observation)
        if self.flight and not self._ending:
            self._fly(observation, self.flight)
        if self._ending:
            self._break_off(observation)
        return self._orders

    def _needs_a_plan(self, observation: Observation) -> bool:
        if self.flight is None:
            return True
        planned = self.flight.rendezvous
        if planned.time - observation.time < _LAST_PLAN:
            return False
        latest = self._rendezvous(observation, planned.time)
        return norm(latest.middle - planned.middle) > self.parameters.tolerance

    def _plan(self, observation: Observation) -> None:
        """Plan for the arrival that was asked for. Only a later plan may put it off."""
        now, state = observation.time, observation.servicer
        if self.flight is None:
            base = self._frames.moving(state, self._robot.description.root)
            self._pointing = tuple(
                PoseTrajectory(name, [now], [self._held(state, name)], axes=axes)
                for name, axes in self.parameters.pointing.items()
            )
        else:
            base = self.flight.base.at(now)
        arrival, last = self._arrival, self.briefing.duration - self.briefing.period
        first = plan = plan_flight(self._flyer, now, base, self._rendezvous(observation, arrival))
        while isinstance(plan, str) and self.flight and arrival < last:
            arrival = min(now + _POSTPONEMENT * (arrival - now), last)
            plan = plan_flight(self._flyer, now, base, self._rendezvous(observation, arrival))
        if isinstance(plan, str):
            lead = "the target's motion changed, and " if self.flight else ""
            self._ending = Verdict("aborted", "no_intercept", f"{lead}{first}")
            return
        self.flight, self._arrival = plan, arrival
        if self._orders.phase == "reach":
            self._folded = self._folding(observation)
        self._orders = Orders("chase", self._reference(plan.base, posture=self._folded))

    def _fly(self, observation: Observation, flight: Flight) -> None:
        now, arrival = observation.time + 1e-6, flight.rendezvous.time
        if self._orders.phase == "chase" and now + self.briefing.period / 2 >= flight.reach_start:
            reaches = (self._reach(observation, name, arrival) for name in self._grasps)
            self._orders = Orders("reach", self._reference(flight.base, *reaches))
        missing = self._grasps.keys() - {hold.end_effector for hold in observation.holds}
        if not missing:
            verdict = Verdict("captured", "captured", f"flew to {self._target} and grasped it")
            self._orders = self._orders._replace(phase="done", verdict=verdict)
        elif now >= arrival + _PATIENCE or self.out_of_time(observation):
            reason = f"{' and '.join(sorted(missing))} did not latch"
            self._ending = Verdict("aborted", "grasp_failed", reason)
        elif now >= arrival:
            self._orders = self._orders._replace(phase="grasp", closed=tuple(self._grasps))

    def _break_off(self, observation: Observation) -> None:
        """Fold the arms and stop closing in. A plan that was refused at the start just ends."""
        now = observation.time
        if self.flight and self._ends_at == np.inf:
            base, (linear, _) = self.flight.base.at(now), self._flyer.linear
            velocity = self._rendezvous(observation, now).velocity
            span = max(PEAK_BRAKING * norm(velocity - base.linear_velocity) / linear, _FOLDING)
            rest = FrameState.at(base.pose, velocity)._replace(
                position=base.position + span / 2 * (base.linear_velocity + velocity),
                rotation=base.rotation.dot(pin.exp3(span / 2 * base.angular_velocity)),
            )
            path = PoseTrajectory(BASE, [now, now + span], [steady(base), rest])
            reference = self._reference(path, posture=self._folding(observation))
            self._orders, self._ends_at = Orders("retreat", reference), now + span
        if not self.flight or now >= self._ends_at or self.out_of_time(observation):
            self._orders = self._orders._replace(phase="aborted", verdict=self._ending)

    def _rendezvous(self, observation: Observation, time: float) -> Rendezvous:
        """Where the grasp frames will be if the target keeps its velocity and its spin."""
        state, span = observation.targets[self._target], time - observation.time
        robot = self.briefing.belief.targets[self._target]
        linear, _, centre = momentum(robot, state)
        spin, velocity = state.world_from_root.rotation.dot(state.v[3:6]), linear / robot.mass
        levers = {
            name: pin.exp3(span * spin)
            @ (self._fixtures.at(at, observation.targets).position - centre)
            for name, at in self._grasps.items()
        }
        points = {name: centre + span * velocity + lever for name, lever in levers.items()}
        return Rendezvous(time, points, velocity + cross(spin, np.mean([*levers.values()], 0)))

    def _reach(self, observation: Observation, name: str, arrival: float) -> PoseTrajectory:
        assert self.flight
        now, fixture = observation.time, self._grasps[name]
        carried = self.flight.base.at(now)
        base = self._frames.moving(observation.servicer, self._robot.description.root)
        tip = self._frames.moving(observation.servicer, name).relative_to(base)
        base = base._replace(
            linear_acceleration=carried.linear_acceleration,
            angular_acceleration=carried.angular_acceleration,
        )
        seen = base.carry(tip).relative_to(self._fixtures.at(fixture, observation.targets))
        path = self._robot.description.path_to(self._robot.ports[name].link)
        short = sum(joint.kind != "fixed" for joint in path) < 6
        axes = self.parameters.axes or (AXES[:3] if short else AXES)
        return reach_for(name, fixture, axes, (now, max(arrival, now + _LAST_PLAN / 2)), seen)

    def _held(self, state: State, name: str) -> FrameState:
        return FrameState.at(self._frames.moving(state, name).pose)

    def _folding(self, observation: Observation) -> JointTrajectory:
        now, state = observation.time, observation.servicer
        joints, rates = [state.joints, self.briefing.belief.home], state.joint_velocities
        return JointTrajectory([now, now + _FOLDING], joints, [rates, 0 * rates])

    def _reference(
        self, *poses: PoseTrajectory, posture: JointTrajectory | None = None
    ) -> Reference:
        return Reference("free_flying", (*poses, *self._pointing), posture)


def _flyer(belief: Belief, parameters: Any) -> Flyer:
    robot = belief.servicer
    return Flyer(
        (parameters.acceleration, parameters.deceleration),
        (parameters.angular_acceleration, parameters.angular_deceleration),
        unit(parameters.facing),
        parameters.standoff,
        parameters.turn_share,
        robot.locked_inertia(State.of(pin.SE3.Identity(), joints=belief.home)),
        robot.base_limits,
        {name: arm_to(robot, name) for name in parameters.grasps},
    )
