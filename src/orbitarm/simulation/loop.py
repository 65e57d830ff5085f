"""The one loop: observe, step the mission, update the controller, advance the plant."""

from __future__ import annotations

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from orbitarm.control.base import Command
from orbitarm.control.manager import ControllerManager, Fault
from orbitarm.control.registry import SAFE
from orbitarm.errors import unknown
from orbitarm.estimation.observation import Observation
from orbitarm.hybrid.plants import HybridPlant
from orbitarm.hybrid.trial import Trial
from orbitarm.linalg import Array
from orbitarm.mission.base import REQUESTS, Mission, Orders, Request, Verdict
from orbitarm.mission.registry import mission_class
from orbitarm.model.scene import SERVICER
from orbitarm.planning.reference import Reference
from orbitarm.plant.grasps import Latch
from orbitarm.plant.plant import DivergenceError
from orbitarm.simulation.actuation import BaseDrive
from orbitarm.simulation.perception import Perception
from orbitarm.simulation.records import Event, Tick
from orbitarm.simulation.scoring import Score
from orbitarm.simulation.setup import Setup

_SAFING_TIME = 10.0  # s for which the safe controller may run after a fault, before the run ends.
_REST_RATE = 1e-4  # rad/s or m/s


class Simulation:
    """One run of a scenario. Call `step` until `verdict` is set, or iterate over its ticks.

    `mission` replaces the scenario's, for instance by one that answers from another process.
    """

    def __init__(self, setup: Setup, mission: Mission | None = None) -> None:
        self.setup = setup
        self.mission = mission or setup.new_mission()
        first = setup.scenario.controller.type
        self.manager = ControllerManager(setup.catalogue, setup.belief, setup.period, first)
        mode = setup.base_modes.transfer
        self.plant = setup.new_plant()
        self._drive = BaseDrive(setup, self.plant) if setup.scenario.actuators else None
        self._perception = Perception(setup) if setup.scenario.sensors else None
        self.parts = [part for part in (self._drive, self._perception) if part]
        self.score = Score(setup, self.plant)
        self.verdict: Verdict | None = None
        self.phases: list[tuple[str, float]] = []
        self.latches: list[Latch] = []
        self.events: list[Event] = []
        self.ticks = 0
        self.time = 0.0
        self.started = perf_counter()
        self._orders = Orders("starting", Reference(mode))
        self._command = Command()
        self._ending: Verdict | None = None
        self._failure: tuple[float, Verdict] | None = None
        self._mission_closed: tuple[str, ...] = ()
        # A gripper that starts holding stays closed, as if the operator had closed it.
        self._gripper_commands = {hold.end_effector: True for hold in self.plant.holds}
        self._reported_events = 0
        self._reported_fault: Fault | None = None
        self._mission_every = setup.ticks_in(mission_class(setup.scenario.mission.type).interval)
        self._sample_every = setup.ticks_in(1 / setup.scenario.log_rate)
        self._last_tick = setup.last_tick
        self.trial: Trial | None = None
        if isinstance(self.plant, HybridPlant):
            self.trial = Trial(self.plant, setup.rehearsal, setup.forecast)
            for warning in self.trial.warnings:
                self.note("check", warning)

    def __iter__(self) -> Iterator[Tick]:
        while self.verdict is None:
            yield self.step()

    @property
    def ending(self) -> bool:
        """Whether `end` has made the next step the last."""
        return self._ending is not None

    def request(self, request: Request) -> str | None:
        """Ask the mission to start, pause, resume or abort. Returns why not, if it refuses."""
        if request not in REQUESTS:
            raise unknown("request", request, REQUESTS)
        refusal = "the run is over" if self.verdict else self.mission.request(request)
        if refusal is None:
            self.note("request", request)
        return refusal

    def switch_controller(self, name: str) -> None:
        """Hand over to another controller in the next period, or raise `InputError`."""
        self.manager.switch(name)
        self.note("switch", name)

    def command_gripper(self, end_effector: str, close: bool) -> None:
        """Close or open a gripper, until the mission next changes its own order for it."""
        if end_effector not in self.setup.scene.servicer.ports:
            raise unknown("end effector", end_effector, self.setup.scene.servicer.ports)
        if self._gripper_commands.get(end_effector) != close:
            self._gripper_commands[end_effector] = close
            self.note("gripper", f"{'close' if close else 'open'} {end_effector}")

    def fail_safely(self, reason_code: str, reason: str) -> None:
        """Leave the mission, stop the joints with the safe controller, and end as failed."""
        if self._failure is None:
            self._failure = self.time, Verdict("failed", reason_code, reason)
            self.note("fault", reason)

    def end(self, verdict: Verdict) -> None:
        """Make the next step the last, whatever the mission is doing."""
        self._ending = self._ending or verdict

    def note(self, kind: str, text: str) -> None:
        """Record an event at the present time."""
        self.events.append(Event(self.time, kind, text))

    def observe(self) -> Observation:
        """What the sensors report now."""
        truth = self._truth(self.time, self.plant.q.copy(), self.plant.v.copy())
        return self._perception.observe(truth) if self._perception else truth

    def step(self) -> Tick:
        """Run one control period."""
        if self.verdict is not None:
            raise RuntimeError("the run is over")
        plant, number = self.plant, self.ticks
        observation = self.observe()
        if self.trial and (verdict := self.trial.verdict):
            self.end(verdict)
        orders = self._next_orders(observation)
        last = orders.verdict is not None
        self.score.watch(self.time, thoroughly=last)
        sample = None
        if last or number % self._sample_every == 0:
            extras = {name: x for part in self.parts for name, x in part.extras().items()}
            sample = self.score.sample(self.time, orders.reference, extras)
        if self.trial:
            sample = self.trial.watch(number, sample, last)
        if last:
            self.score.settle()
            self.verdict = orders.verdict
        else:
            self._control_and_advance(observation, orders)
        events = tuple(self.events[self._reported_events :])
        self._reported_events = len(self.events)
        manager = self.manager
        acted = manager.active, self._command, plant.applied
        told = manager.update_time, dict(manager.loaded[manager.active].telemetry)
        return Tick(number, observation, orders, *acted, events, sample, *told)

    def _next_orders(self, observation: Observation) -> Orders:
        orders, fault = self._orders, self.manager.fault
        out_of_time = self.ticks >= self._last_tick
        if fault:
            reason = f"the controller '{fault.controller}' failed: {fault.cause}"
            self._end_at_rest(fault.time, Verdict("failed", "controller_fault", reason))
        due = self.ticks % self._mission_every == 0 or out_of_time
        if due and not self._ending and not self._failure:
            orders = self.mission.step(observation)
            for gripper in set(orders.closed) ^ set(self._mission_closed):
                self._gripper_commands.pop(gripper, None)
            self._mission_closed = orders.closed
        if self._failure:
            self.manager.active = SAFE
            self._end_at_rest(*self._failure)
        if self._gripper_commands:
            wishes = {**dict.fromkeys(self._mission_closed, True), **self._gripper_commands}
            orders = orders._replace(closed=tuple(name for name in wishes if wishes[name]))
        if out_of_time and not orders.verdict:
            self.end(Verdict("failed", "timeout", f"time ran out in the phase '{orders.phase}'"))
        if self._ending:
            orders = orders._replace(verdict=self._ending)
        elif orders.verdict and orders.verdict.outcome == "captured":
            orders = orders._replace(verdict=self._judged(orders.verdict))
        if orders.verdict and self._drive:
            orders = orders._replace(verdict=self._drive.explained(orders.verdict))
        if not self.phases or self.phases[-1][0] != orders.phase:
            self.phases.append((orders.phase, self.time))
        self._orders = orders
        return orders

    def _end_at_rest(self, since: float, verdict: Verdict) -> None:
        rates = self.plant.states()[SERVICER].joint_velocities  # Measured ones may be noisy.
        at_rest = np.abs(rates).max(initial=0.0) < _REST_RATE
        if at_rest or self.ticks >= self._last_tick or self.time > since + _SAFING_TIME:
            self.end(verdict)

    def _judged(self, claimed: Verdict) -> Verdict:
        """A capture counts only if nothing collided, which the mission cannot know."""
        for time, (first, second), _ in self.score.collisions.values():
            return Verdict("failed", "collision", f"{first} hit {second} at {time:.2f} s")
        return claimed

    def _control_and_advance(self, observation: Observation, orders: Orders) -> None:
        plant, senses, reference, start = self.plant, self._perception, orders.reference, self.time
        self._command, forces = self.manager.update(observation, reference)
        remarks = self.manager.loaded[self.manager.active].remarks
        while remarks:
            self.note("controller", remarks.pop(0))
        if reference.base_mode != plant.base_mode:
            plant.base_mode = reference.base_mode
        self.latches += plant.command_grippers(orders.closed, start)

        def law(elapsed: float, q: Array, v: Array) -> Array:
            truth = self._truth(start + elapsed, q, v)
            return self.manager.evaluate(senses.within(truth) if senses else truth, reference)

        end = self.setup.time_of(self.ticks + 1)
        period, within = end - start, law if self.setup.continuous else None
        try:
            if self._drive:
                forces = self._drive.advance(observation, period, forces, within)
            else:
                plant.advance(period, forces, within)
                forces = plant.applied
            if senses:
                senses.commanded(period, forces)
        except DivergenceError as error:
            self.end(Verdict("failed", "diverged", str(error)))
        if self.manager.fault is not self._reported_fault:
            self._reported_fault = fault = self.manager.fault
            if fault:
                self.note("fault", f"{fault.controller}: {fault.cause}")
        self.ticks += 1
        self.time = end

    def _truth(self, time: float, q: Array, v: Array) -> Observation:
        states = self.setup.scene.split(q, v)
        servicer = states.pop(SERVICER)
        return Observation(time, servicer, states, self.plant.holds, self.plant.wrenches)
