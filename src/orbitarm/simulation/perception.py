"""Passes the truth through the sensors and the filters, and scores what comes out."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.estimation.estimator import Estimator, Knowledge
from orbitarm.estimation.measurements import DataSheet, DataSheets
from orbitarm.estimation.observation import Observation
from orbitarm.estimation.pose_filter import Prior
from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.sensors import Outages, Sensors, copied
from orbitarm.simulation.estimation_score import EstimationScore
from orbitarm.simulation.scenario import Scenario
from orbitarm.simulation.sensor_settings import PriorSettings, Sampling

if TYPE_CHECKING:
    from orbitarm.simulation.setup import Setup


def check_sensors(scenario: Scenario, scene: Scene, period: float) -> None:
    """Raise `InputError` if the scenario's sensors do not fit its robots."""
    if not (sensors := scenario.sensors):
        return
    for name, subjects, kind in (
        ("encoders", scene.servicer.joint_names, "joint"),
        ("wrist", scene.servicer.ports, "end effector"),
        ("target_pose", scenario.targets, "target"),
    ):
        if getattr(sensors, name) and not subjects:
            raise InputError(f"there is no {kind} to measure; leave it out", key=f"sensors.{name}")


class Perception:
    """The sensors and the filters of one run."""

    def __init__(self, setup: Setup) -> None:
        scenario, period = setup.scenario, setup.period
        assert scenario.sensors
        given = {name: each for name, each in scenario.sensors if each}
        self._sheets = sheets = DataSheets(**{n: _sheet(each, period) for n, each in given.items()})
        outages = {name: _outages(each) for name, each in given.items()}
        self._sensors = Sensors(setup.scene, sheets, outages, scenario.seed)
        camera = scenario.sensors.target_pose
        prior = Prior(**dict(camera.prior if camera else PriorSettings()))
        joints = {t.name: setup.states[t.name].joints.copy() for t in scenario.targets if camera}
        anchored = set(setup.base_modes) == {"fixed"}
        tolerance = abs(scenario.model_error.servicer)
        self.estimator = Estimator(
            Knowledge(setup.belief, sheets, period, prior, joints, tolerance, anchored)
        )
        self._score = EstimationScore(setup.scene, self.estimator, setup.states)
        self._model = setup.belief.servicer.model
        self._truth: Observation | None = None
        self._observation: Observation

    def observe(self, truth: Observation) -> Observation:
        """What is known at the start of a period. Asking again at the same time changes nothing."""
        if self._truth is None or truth.time != self._truth.time:
            self._truth = truth
            self._observation = self.estimator.observe(self._sensors.read(truth))
            self._score.watch(self._observation)
        return self._observation

    def within(self, truth: Observation) -> Observation:
        """What is known at an integrator stage, under continuous control.

        A perfect sensor reads on. Otherwise the period's first estimate moves on at its velocity.
        """
        start, sheets, true = self._observation, self._sheets, truth.servicer
        v = start.servicer.v.copy()
        q = pin.integrate(self._model, start.servicer.q, (truth.time - start.time) * v)
        if not sheets.navigation:
            q[:7], v[:6] = true.q[:7], true.v[:6]
        if not sheets.encoders:
            q[7:], v[6:] = true.q[7:], true.v[6:]
        own = State(q, v)
        known = {n: copied(s) for n, s in truth.targets.items() if n not in start.estimates}
        targets = self.estimator.target_states(truth.time, own, known)
        wrenches = {name: wrench.copy() for name, wrench in truth.wrenches.items()}
        felt = start.wrenches if sheets.wrist else wrenches
        return Observation(truth.time, own, targets, start.holds, felt, start.estimates)

    def commanded(self, period: float, forces: Array) -> None:
        """Take the base wrench and joint efforts that are believed to have acted in a period."""
        self.estimator.predict(period, forces)

    def extras(self) -> dict[str, float]:
        """The columns that it adds to the time series."""
        assert self._truth
        return self._score.sample(self._truth, self._observation)

    def summary(self) -> dict[str, Any]:
        """The keys that it adds to the summary."""
        if self._truth is None:
            return {}
        return {"estimation": self._score.summary(self._truth, self._observation)}


def _sheet(settings: Any, period: float) -> DataSheet:
    """A sensor is read once in a control period at most."""
    noise, bias = (
        np.array([errors] if isinstance(errors, float) else list(dict(errors).values()))
        for errors in (settings.noise, settings.bias)
    )
    interval = max(period, 1 / settings.rate) if settings.rate else period
    return DataSheet(interval, settings.latency, noise, bias)


def _outages(settings: Sampling) -> Outages:
    windows = [(each.start, each.start + (each.duration or math.inf)) for each in settings.dropouts]
    return Outages(windows, settings.loss)
