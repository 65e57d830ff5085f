"""Simulates a bag again from its commands, and finds where it first differs from its states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from orbitarm.control.base import Command, Controller, ControllerError
from orbitarm.control.registry import SAFE
from orbitarm.discovery import members
from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Orders, Verdict
from orbitarm.model.description import COMMAND_INTERFACES
from orbitarm.model.robot import BASE_MODES
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.planning.reference import Reference
from orbitarm.results import topics
from orbitarm.results.bag_reader import Bag
from orbitarm.results.cdr import decode
from orbitarm.results.messages import CommandMessages, read_notes
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.run import plain_simulation
from orbitarm.simulation.setup import Setup

TOLERANCE = 1e-9

_OVER = Verdict("completed", "completed", "the scenario's duration is over")
_IMPOSSIBLE = "the loop cannot have taken this command"
_Messages = dict[str, bytes]  # Of one period, by the topic's name.
_Pair = tuple[str, Any, Any]  # A quantity's name, its stored value and its simulated value.


class Divergence(NamedTuple):
    """What differs at `time`, in words."""

    time: float
    what: str


class Verification(NamedTuple):
    """How many stored `states` agree, up to `time`, and the largest difference among them, in SI.

    The bag is `complete` if it has the run's verdict, and was compared up to there.
    """

    states: int
    time: float
    largest_error: float
    complete: bool
    divergence: Divergence | None


class _MismatchError(Exception):
    """The simulation cannot follow the bag beyond a time: the arguments are that, and why."""


def verify(bag: Bag, tolerance: float = TOLERANCE) -> Verification:
    """Compare every stored state. A bag that cannot be simulated again raises `InputError`."""
    setup, stored, observed = bag.setup, bag.states(), bag.observations()
    states, since, largest = 0, 0.0, 0.0
    with located(file=bag.path):
        for topic in (topics.SCENARIO, topics.STATUS, topics.GRIPPER_COMMANDS):
            if not bag.latest(topic, 0.0):
                raise InputError(f"cannot be verified without '{topic.name}' from time zero on")
        again = _simulated(bag, tolerance)
        try:
            for state in stored:
                simulated, known = next(pair for pair in again if pair[0].time >= state.time)
                if simulated.time != state.time:
                    raise _MismatchError(
                        state.time, "no control period begins at this state's stamp"
                    )
                pairs = list(_quantities(setup.scene, state, simulated, bag))
                if setup.scenario.sensors:
                    told = next((each for each in observed if each.time >= state.time), known)
                    pairs += _estimated(setup.scene, told, known, bag)
                largest = max(largest, _compare(state.time, pairs, tolerance))
                states, since = states + 1, state.time
        except _MismatchError as mismatch:
            return Verification(states, since, largest, False, Divergence(*mismatch.args))
        if states < 2 and bag.end:
            raise InputError("holds too few states to compare")
        last = bag.latest(topics.STATUS, bag.end)[-1]
        complete = last.time == since and "outcome" in _status(last.data)
    return Verification(states, since, largest, complete, None)


class _Recorded(Controller):
    """Gives the `command` that it is handed."""

    command = Command()

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        return self.command


class _Driven(Simulation):
    """The loop with a bag in the place of its mission and its controller."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._controller = _Recorded(setup.belief, None, setup.period)
        self.manager.loaded[self.manager.active] = self._controller

    def take(self, given: _Messages, command: Command | None) -> None:
        """Take a period's command, and the base mode and the grippers' orders if they change."""
        self._controller.command = command or Command()
        if data := given.get(topics.STATUS.name):
            mode: Any = _status(data).get("base_mode")
            if mode not in BASE_MODES:
                raise unknown("base mode", mode, BASE_MODES, key=topics.STATUS.name)
            self._orders = self._orders._replace(reference=Reference(mode))
        if data := given.get(topics.GRIPPER_COMMANDS.name):
            grippers = decode(topics.JOINT_STATE, data)
            closed = compress(grippers.name, grippers.position)
            self._orders = self._orders._replace(closed=tuple(closed))

    def _next_orders(self, observation: Observation) -> Orders:
        over = self.ticks >= self.setup.last_tick
        return self._orders._replace(verdict=_OVER if over else None)


def _simulated(bag: Bag, tolerance: float) -> Iterator[tuple[Observation, Observation]]:
    """The truth and the observation at the start of each period.

    Its command is checked only once a later one is asked for. Under continuous control the commands
    within a step are not in the bag, so the law runs again.
    """
    continuous = bag.setup.continuous
    simulation = plain_simulation(_with_its_laws(bag)) if continuous else _Driven(bag.setup)
    codec = CommandMessages(simulation.setup.scene)
    inputs = bag.messages([*topics.COMMANDS, topics.STATUS, topics.EVENTS])
    coming = next(inputs, None)
    while True:
        time, given, command = simulation.time, {}, None
        while coming and coming.time <= time:
            given[coming.topic.name], coming = coming.data, next(inputs, None)
        problem = "the bag has no command for this period"
        if data := given.get(topics.JOINT_COMMANDS.name):
            try:
                command = codec.read(data, given.get(topics.BASE_WRENCH.name))
            except ControllerError as error:
                problem = f"{_IMPOSSIBLE}: {error}"
        if isinstance(simulation, _Driven):
            simulation.take(given, command)
        elif data := given.get(topics.EVENTS.name):
            for kind, event in read_notes(data):
                _repeat(simulation, kind, event["message"])
        states = simulation.setup.scene.split(simulation.plant.q.copy(), simulation.plant.v.copy())
        tick = simulation.step()
        truth = tick.observation._replace(servicer=states.pop(SERVICER), targets=states)
        yield truth, tick.observation
        if simulation.verdict:
            raise _MismatchError(time, f"the bag goes on, though {simulation.verdict.reason}")
        if command is None:
            raise _MismatchError(time, problem)
        if continuous:
            _compare(time, _commanded(command, tick.command), tolerance)
        elif fault := simulation.manager.fault:
            raise _MismatchError(time, f"{_IMPOSSIBLE}: {fault.cause}")


def _with_its_laws(bag: Bag) -> Setup:
    """The run's whole setup, if it needs only built-in laws, and nothing that came from outside."""
    built_in = {*members("orbitarm.control.laws"), SAFE}
    tunings = bag.scenario.get("controllers", {})
    own = {name: tuning for name, tuning in tunings.items() if tuning.get("type") in built_in}
    used = {_status(m.data).get("controller") for m in bag.messages([topics.STATUS])}
    used.add(bag.scenario.get("controller", {}).get("type"))
    events = {kind for m in bag.messages([topics.EVENTS]) for kind, _ in read_notes(m.data)}
    causes = [f"the controller '{name}' is not built in" for name in used - {*built_in, *own}]
    causes += ["its gains changed during the run"] * ("tune" in events)
    steered = any(topic.name in bag.topics for topic in topics.MISSION_TOPICS)
    causes += ["its mission was steered from outside"] * steered
    if causes:
        raise InputError(
            "cannot be verified: under 'control_rate: continuous' the law must run again, "
            f"but {causes[0]}"
        )
    return bag.load({"controllers": own})


def _repeat(simulation: Simulation, kind: str, text: Any) -> None:
    """Do again what an event tells of. Other kinds of event follow by themselves."""
    if kind == "request":
        simulation.request(text)
    elif kind == "switch":
        simulation.switch_controller(text)
    elif kind == "gripper":
        order, _, gripper = text.partition(" ")
        simulation.command_gripper(gripper, order == "close")


def _status(data: bytes) -> dict[str, str]:
    return dict(read_notes(data)).get("run", {})


def _commanded(stored: Command, simulated: Command) -> Iterator[_Pair]:
    for name in ("base_wrench", *COMMAND_INTERFACES):
        a, b = getattr(stored, name), getattr(simulated, name)
        yield f"the command's {name}", () if a is None else a, () if b is None else b


def _quantities(scene: Scene, stored: Observation, again: Observation, bag: Bag) -> Iterator[_Pair]:
    """All that the bag has of an observation."""
    names = topics.Topics(scene)
    for name, (_, odom, joint_states) in names.robots.items():
        a, b = (o.servicer if name == SERVICER else o.targets[name] for o in (stored, again))
        if joint_states and joint_states.name in bag.topics:
            for row, joint in enumerate(scene.members[name].robot.joint_names):
                yield f"the position of {name}/{joint}", a.q[7 + row], b.q[7 + row]
                yield f"the rate of {name}/{joint}", a.v[6 + row], b.v[6 + row]
        if odom.name in bag.topics:
            yield f"the pose of {name}", a.q[:7], b.q[:7]
            yield f"the twist of {name}", a.v[:6], b.v[:6]
    for port, topic in names.wrenches.items():
        if topic.name in bag.topics:
            yield f"the wrench on {port}", stored.wrenches[port], again.wrenches[port]
    if topics.GRIPPER_STATES.name in bag.topics:
        for hold in {*stored.holds} ^ {*again.holds}:
            what = f"the hold of {hold.end_effector} on {hold.target}/{hold.grasp_frame}"
            yield what, float(hold in stored.holds), float(hold in again.holds)


def _estimated(scene: Scene, stored: Observation, again: Observation, bag: Bag) -> Iterator[_Pair]:
    """What the filters made of the sensors, which are seeded and so give the same again."""
    for name, a, b in _quantities(scene, stored, again, bag):
        yield f"the estimate of {name}", a, b
    for name in stored.estimates.keys() & again.estimates.keys():
        a, b = (o.estimates[name].inertia.toDynamicParameters() for o in (stored, again))
        yield f"the estimated inertia of {name}", a, b


def _compare(time: float, pairs: Iterable[_Pair], tolerance: float) -> float:
    """The largest difference. If that is over `tolerance`, or no number, it raises."""
    largest, worst = 0.0, ""
    for name, stored, simulated in pairs:
        if np.shape(stored) != np.shape(simulated):
            sizes = f"{np.size(stored)} entries in the bag, and {np.size(simulated)} now"
            raise _MismatchError(time, f"{name} has {sizes}")
        error = float(np.abs(np.subtract(stored, simulated)).max(initial=0.0))
        if error != error:
            raise _MismatchError(time, f"{name} is not a number")
        if error > largest:
            largest, worst = error, name
    if largest > tolerance:
        raise _MismatchError(time, f"{worst} differs by {largest:.3g}")
    return largest
