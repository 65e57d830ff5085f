"""Runs a scenario's mission and law as Wang's chapter 4 does: the joints take each rate at once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbitarm.control.tasks import TaskSpace
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup


class Trace(NamedTuple):
    """A row for each control period. `error` is the tool's distance from its path, in m."""

    time: Array
    joints: Array
    rates: Array
    error: Array
    least: Array
    least_secondary: Array


def integrate_rates(setup: Setup) -> Trace:
    """Integrate the law's rates by Euler's method, on a fixed base among still obstacles."""
    return _trace(setup, _ideal_steps(setup))


def run_on_plant(setup: Setup) -> Trace:
    """Run the scenario as `orbitarm run` does, with the joint servo and the dynamics."""
    steps = (
        (tick.observation, tick.orders.reference, tick.observation.servicer.v[6:], tick.telemetry)
        for tick in Simulation(setup)
    )
    return _trace(setup, steps)


def _ideal_steps(setup: Setup) -> Iterator[tuple]:
    mission, others = setup.new_mission(), dict(setup.states)
    law = setup.catalogue.build(setup.scenario.controller.type, setup.belief, setup.period, lag=0.0)
    state = others.pop(SERVICER)
    for tick in range(setup.last_tick):
        observation = Observation(setup.time_of(tick), state, others, (), {})
        reference = mission.step(observation).reference
        rates = np.asarray(law.update(observation, reference).velocity)
        yield observation, reference, rates, law.telemetry
        q = np.concatenate((state.q[:7], state.joints + setup.period * rates))
        state = State(q, np.concatenate((np.zeros(6), rates)))


def _trace(setup: Setup, steps: Iterator[tuple]) -> Trace:
    space, rows = TaskSpace(setup.belief), []
    for observation, reference, rates, telemetry in steps:
        (task,) = space.measure(observation, reference)
        error = norm(task.desired.position - task.actual.position)
        least = (telemetry.get(f"least_{k}singular_value", np.nan) for k in ("", "secondary_"))
        rows.append((observation.time, observation.servicer.joints, rates, error, *least))
    return Trace(*map(np.array, zip(*rows, strict=True)))
