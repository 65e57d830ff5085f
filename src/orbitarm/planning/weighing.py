"""A short flight sideways and back, from which the mass of what is held can be found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import cross, norm
from orbitarm.planning.brief import Brief
from orbitarm.planning.moves import EFFORT_SHARE
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.rehearsal import Rehearsal
from orbitarm.planning.trajectory import BASE, PEAK_ACCELERATION, PoseTrajectory

_DISTANCE = 0.1  # m, unless the actuators or the wrist's limits allow less.
_EACH_WAY = 6.0  # s
_SHARE = 0.7 * EFFORT_SHARE  # Thrusters give force and torque at once here.


def plan_weighing(outlook: Outlook, brief: Brief, observation: Observation, rest: Leg) -> Leg:
    """The flight from the leg `rest`, in which the arms are still and the base has stopped turning.

    It goes across the line to the target, so that both the force and the torque tell its mass.
    """
    start, state, belief = observation.time, observation.servicer, outlook.belief
    line = outlook.lead.centre(start) - state.q[:3]
    across = cross(line, np.eye(3)[np.argmin(np.abs(line))])
    across /= norm(across) + 1e-12
    times = start + outlook.surveyor.whole_periods(_EACH_WAY) * np.arange(3)

    def leg(distance: float) -> Leg:
        knots = [rest.reference.poses[0].at(time) for time in times]
        knots[1] = knots[1]._replace(position=knots[1].position + distance * across)
        reference = replace(rest.reference, poses=(PoseTrajectory(BASE, times, knots),))
        return Leg("weigh", start, float(times[-1]), reference)

    loaded = belief.loaded_servicer(state, observation.targets, brief.holds)
    trial = leg(_DISTANCE)
    share = Rehearsal(loaded, {}, trial.reference, state).play(start, trial.end).effort_share
    for gripper, target, _ in brief.holds:
        force = belief.targets[target].mass * PEAK_ACCELERATION * _DISTANCE / _EACH_WAY**2
        wrist = outlook.surveyor.frames.moving(state, gripper).position
        lever = norm(outlook.forecasts[target].centre(start) - wrist)
        share = max(share, *np.divide((force, force * lever), brief.load_limits))
    return leg(_DISTANCE / max(1.0, share / _SHARE))
