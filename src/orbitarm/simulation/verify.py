"""Simulates a bag again from its commands, and finds where it first differs from its states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from orbitarm.control.base import Command, ControllerError
from orbitarm.control.interfaces import CommandInterfaces
from orbitarm.control.registry import SAFE
from orbitarm.discovery import members
from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.observation import Observation
from orbitarm.model.description import COMMAND_INTERFACES
from orbitarm.model.robot import BASE_MODES
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.plant.plant import DivergenceError
from orbitarm.results import topics
from orbitarm.results.bag_reader import Bag
from orbitarm.results.cdr import decode, nanoseconds
from orbitarm.results.messages import CommandMessages, read_notes
from orbitarm.results.topics import Topic
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup

TOLERANCE = 1e-9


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
    setup, stored = bag.setup, bag.states()
    states, since, largest = 0, 0.0, 0.0
    with located(file=bag.path):
        for topic in (topics.SCENARIO, topics.STATUS, topics.GRIPPER_COMMANDS):
            if not bag.latest(topic, 0.0):
                raise InputError(f"cannot be verified without '{topic.name}' from time zero on")
        again = _under_the_law(bag, tolerance) if setup.continuous else _under_the_commands(bag)
        try:
            for state in stored:
                simulated = next(each for each in again if each.time >= state.time)
                if simulated.time != state.time:
                    raise _MismatchError(
                        state.time, "no control period begins at this state's stamp"
                    )
                pairs = _quantities(setup.scene, state, simulated, bag)
                largest = max(largest, _compare(state.time, pairs, tolerance))
                states, since = states + 1, state.time
        except _MismatchError as mismatch:
            return Verification(states, since, largest, False, Divergence(*mismatch.args))
        if states < 2 and bag.end:
            raise InputError("holds too few states to compare")
        last = bag.latest(topics.STATUS, bag.end)[-1]
        complete = last.time == since and "outcome" in _status(last.data)
    return Verification(states, since, largest, complete, None)


class _Inputs:
    """Hands out the messages of some topics, period by period."""

    def __init__(self, bag: Bag, *wanted: Topic) -> None:
        self._messages = bag.messages(wanted)
        self._next = next(self._messages, None)

    def at(self, time: float) -> dict[str, bytes]:
        """The newest message of each topic that has one since the last call, by name."""
        found, stamp = {}, nanoseconds(time)
        while self._next and self._next.stamp <= stamp:
            found[self._next.topic.name] = self._next.data
            self._next = next(self._messages, None)
        return found


def _under_the_commands(bag: Bag) -> Iterator[Observation]:
    """The start of each period, on a plant that is driven as the loop drives it."""
    setup = bag.setup
    simulation = Simulation(setup)
    plant, interfaces = simulation.plant, CommandInterfaces(setup.belief, setup.period)
    codec, inputs = CommandMessages(setup.scene), _Inputs(bag, *topics.COMMANDS, topics.STATUS)
    mode: Any = None
    closed: list[str] = []
    for number in count(1):
        yield (observation := simulation.observe())
        start, end = simulation.time, setup.time_of(number)
        given = inputs.at(start)
        if data := given.get(topics.STATUS.name):
            mode = _status(data).get("base_mode")
            if mode not in BASE_MODES:
                raise unknown("base mode", mode, BASE_MODES, key=topics.STATUS.name)
        if data := given.get(topics.GRIPPER_COMMANDS.name):
            grippers = decode(topics.JOINT_STATE, data)
            closed = [n for n, on in zip(grippers.name, grippers.position, strict=False) if on]
        if end <= start:
            raise _MismatchError(start, "the bag goes on beyond the scenario's duration")
        try:
            forces = interfaces.forces(_command(codec, start, given), observation, mode)
        except ControllerError as error:
            raise _MismatchError(
                start, f"the loop cannot have taken this command: {error}"
            ) from None
        if mode != plant.base_mode:
            plant.base_mode = mode
        plant.command_grippers(closed, start)
        with suppress(DivergenceError):  # The run then ended with the state that it had reached.
            plant.advance(end - start, forces)
        simulation.time = end


def _under_the_law(bag: Bag, tolerance: float) -> Iterator[Observation]:
    """The same under continuous control, whose commands within a step are not in the bag."""
    simulation = Simulation(_with_its_laws(bag))
    codec = CommandMessages(simulation.setup.scene)
    inputs = _Inputs(bag, *topics.COMMANDS, topics.EVENTS)
    while simulation.verdict is None:
        yield simulation.observe()
        given = inputs.at(simulation.time)
        for kind, event in read_notes(given["events"]) if "events" in given else ():
            _repeat(simulation, kind, event["message"])
        tick = simulation.step()
        if simulation.verdict is None:
            pairs = _commanded(_command(codec, tick.time, given), tick.command)
            _compare(tick.time, pairs, tolerance)
    raise _MismatchError(simulation.time, f"the run ends here: {simulation.verdict.reason}")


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


def _command(codec: CommandMessages, time: float, given: dict[str, bytes]) -> Command:
    if topics.JOINT_COMMANDS.name not in given:
        raise _MismatchError(time, "the bag has no command for this period")
    return codec.read(given[topics.JOINT_COMMANDS.name], given.get(topics.BASE_WRENCH.name))


_Pair = tuple[str, Any, Any]  # A quantity's name, its stored value and its simulated value.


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
