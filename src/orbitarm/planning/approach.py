"""The approach in two stages: line up behind the grasp frame, then close in along its z axis.

The stages are those of Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation
Motion Planning" (2015), as timed trajectories in the grasp frame.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.brief import Brief
from orbitarm.planning.despin import plan_despin
from orbitarm.planning.moves import Moves, steady
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.path import Path
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, JointTrajectory, PoseTrajectory

_CALMING = 3.0  # s that are left after the despin, for the controller's errors to die out.


class Schedule(NamedTuple):
    """When the approach starts, is lined up, arrives at the fixture, and gives up on the latch."""

    start: float
    lined_up: float
    arrival: float
    deadline: float


def behind(distance: float) -> pin.SE3:
    """The pose on a grasp frame's approach line, `distance` before it."""
    return pin.SE3(np.eye(3), np.array([0.0, 0.0, -distance]))


def flies_in(robot: Robot, brief: Brief) -> bool:
    """Whether the base makes the approach, as it is free to and the arm has too few joints."""
    if len(brief.holds) > 1 or {brief.transfer, brief.reach} != {"free_flying"}:
        return False
    chain = robot.description.path_to(robot.ports[brief.holds[0].end_effector].link)
    return sum(bool(joint.interfaces) for joint in chain) < 6


def plan_approach(outlook: Outlook, brief: Brief, state: State, when: Schedule) -> list[Leg] | str:
    """The legs from `state` to the grasp, or why there are none. The despin must be safe too."""
    plan = _by_the_base if flies_in(outlook.robot, brief) else _by_the_arms
    whole = Leg("approach", when.start, when.deadline, plan(outlook, brief, state, when))
    path = outlook.rehearse(whole, state, longest_step=(when.arrival - when.lined_up) / 10)
    cause = (
        outlook.strain(path) or outlook.obstruction(path) or _despin_trouble(outlook, brief, path)
    )
    if cause:
        return cause
    reference = replace(whole.reference, posture=path.posture())
    phases = "approach", "track", "grasp"
    return [Leg(phase, when[i], when[i + 1], reference) for i, phase in enumerate(phases)]


def _by_the_arms(outlook: Outlook, brief: Brief, state: State, when: Schedule) -> Reference:
    poses = Moves(outlook, brief.reach).station(when.start, state.world_from_root)
    for hold in brief.holds:
        knots = [
            seen_from_fixture(outlook, hold, when.start, state),
            FrameState.at(behind(brief.standoff)),
            FrameState.at(behind(0.0)),
        ]
        poses += (in_grasp_frame(hold, when[:3], knots),)
    return Reference(brief.reach, poses)


def _by_the_base(outlook: Outlook, brief: Brief, state: State, when: Schedule) -> Reference:
    """The base's path that takes the gripper through the same stages, with the arm held still."""
    (hold,) = brief.holds
    tip = outlook.surveyor.frames.moving(state, hold.end_effector).pose
    tip_from_root = tip.actInv(state.world_from_root)
    root = FrameState.at(state.world_from_root, state.linear_velocity)
    root = root._replace(angular_velocity=state.angular_velocity)
    knots = [root.relative_to(outlook.fixture(hold, when.start))]
    knots += [FrameState.at(behind(gap) * tip_from_root) for gap in (brief.standoff, 0.0)]
    base = PoseTrajectory(BASE, when[:3], knots, f"{hold.target}/{hold.grasp_frame}")
    return Reference(brief.reach, (base,), JointTrajectory([when.start], [state.joints]))


def seen_from_fixture(outlook: Outlook, hold: Hold, time: float, state: State) -> FrameState:
    """How the end effector of `hold` moves relative to its grasp frame, if at steady speed."""
    tip = outlook.surveyor.frames.moving(state, hold.end_effector)
    return steady(tip).relative_to(outlook.fixture(hold, time))


def in_grasp_frame(hold: Hold, times: Sequence[float], knots: list[FrameState]) -> PoseTrajectory:
    """A trajectory of the end effector of `hold`, relative to its grasp frame."""
    return PoseTrajectory(hold.end_effector, times, knots, f"{hold.target}/{hold.grasp_frame}")


def _despin_trouble(outlook: Outlook, brief: Brief, path: Path) -> str | None:
    """What would go wrong after a latch at the end of `path`, if anything."""
    time, belief = path.times[-1], outlook.surveyor.belief
    targets = {
        name: State(forecast.q(time), np.zeros(belief.targets[name].model.nv))
        for name, forecast in outlook.forecasts.items()
    }
    leg, despin, bearable = plan_despin(outlook, brief, time, path.final, targets)
    if not bearable:
        return "stopping the spin would load the wrist beyond its limits"
    if leg.end + _CALMING > brief.time_limit:
        return "there would be no time left to stop the spin"
    held = {hold.target: hold.end_effector for hold in brief.holds[::-1]}
    cause = outlook.strain(despin) or outlook.obstruction(despin, held)
    return cause and f"after the grasp, {cause}"
