"""The plant beside MuJoCo's RK4 on the same URDFs, each at its cheapest setting for one error.

The error is the greatest difference, in SI, of any coordinate or rate from a run at a very short
step: at the end of the drift, and in every period of the loop. Neither engine looks for contacts.
MuJoCo's time includes the conversion of its state.
"""

from __future__ import annotations

import importlib.util
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np
import pinocchio as pin

import orbitarm
from benchmarks._tools import Figure
from orbitarm.control.manager import ControllerManager
from orbitarm.estimation.belief import Frames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import FrameState, State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import PoseTrajectory
from orbitarm.simulation.setup import Setup

ROBOTS = {"one arm": ("servicer", [""]), "two arms": ("dual_arm_servicer", ["left_", "right_"])}
PACES = {"slow": 1.0, "brisk": 3.0}  # Times the rates below.
DURATION = 10.0  # s
DRIFT_ERROR, LOOP_ERROR = 1e-9, 1e-6
LOOP_PERIOD = 0.005  # s
_STEPS = 0.4 * 2.0 ** (-np.arange(80) / 8)  # s
_OUR_STEPS = _STEPS[_STEPS <= 0.05]  # A scenario can have no longer one.
_SHORT_STEP = 2.5e-4  # s
_LAPS = 40  # Of the closed loop.
_SPIN = 0.02, -0.03, 0.04  # rad/s, of the base at the start of the drift.
_JOINTS = {  # Each joint's start in rad, and its rate at the start of the drift in rad/s.
    "shoulder_yaw": (0.0, 0.03),
    "shoulder_pitch": (-0.7, 0.04),
    "shoulder_roll": (0.2, -0.05),
    "elbow": (1.5, -0.06),
    "wrist_roll": (0.3, 0.1),
    "wrist_pitch": (-0.8, 0.05),
    "tool_roll": (0.0, -0.1),
}


class Engine(Protocol):
    """A simulator at the start of a run."""

    def advance(self, period: float, forces: Array) -> State:
        """Hold the base wrench and the joint efforts, and give the state afterwards."""


class Lap(NamedTuple):
    """A part of a run: the `states` to compare, and the time in s of the whole and the engine."""

    states: list[State]
    whole: float
    engine: float


Run = Iterator[Lap]


class Choice(NamedTuple):
    """An engine's cheapest step, with its error, and the way to `run` it."""

    step: float
    error: float
    run: Callable[[], Run]

    def __str__(self) -> str:
        return f"step {1e3 * self.step:.3g} ms, error {self.error:.0e}"


class Ours:
    """The plant of a scenario that has this `step`."""

    def __init__(self, setup: Setup, step: float) -> None:
        physics = setup.physics._replace(pairs=None)
        scenario = setup.scenario.model_copy(update={"step": step})
        self._plant = replace(setup, scenario=scenario, physics=physics).new_plant()

    def advance(self, period: float, forces: Array) -> State:
        """Hold the forces, and give the state afterwards."""
        self._plant.advance(period, forces)
        return State(self._plant.q, self._plant.v)


def measure() -> Iterator[Figure]:
    """Free drift and a closed loop, for each robot."""
    if not importlib.util.find_spec("mujoco"):
        yield Figure("MuJoCo is not installed", float("nan"), "", least=0)
        return
    for name, (urdf, arms) in ROBOTS.items():
        for pace, scale in PACES.items():
            yield from _drift_figures(f"{name}, {pace}", _setup(urdf, arms, scale))
        yield from _loop_figures(name, _setup(urdf, arms, 0.0))


def _drift_figures(name: str, setup: Setup) -> Iterator[Figure]:
    from benchmarks._mujoco import Mujoco

    exact = _states(_drift(Ours, setup, LOOP_PERIOD, _SHORT_STEP))  # In steps, not in strides.
    dividing = DURATION / np.ceil(DURATION / _STEPS)
    theirs = _cheapest(partial(_drift, Mujoco, setup, DURATION), dividing, exact, DRIFT_ERROR)
    for period, how, goal in ((DURATION, "", 2), (1.0, ", periods of 1 s", None)):
        ours = _cheapest(partial(_drift, Ours, setup, period), _OUR_STEPS, exact, DRIFT_ERROR)
        our, their = 1e3 * _times(ours, theirs, repeats=21)[:, 1]
        beside = f"{our:.2f} ms ({ours}), MuJoCo {their:.2f} ms ({theirs})"
        yield Figure(f"free drift, {name}{how}", their / our, "x as fast", beside, least=goal)


def _loop_figures(name: str, setup: Setup) -> Iterator[Figure]:
    from benchmarks._mujoco import Mujoco

    exact = _states(_loop(Ours, setup, _SHORT_STEP))
    ours = _cheapest(partial(_loop, Ours, setup), _OUR_STEPS, exact, LOOP_ERROR)
    dividing = LOOP_PERIOD / np.arange(1, 21)
    theirs = _cheapest(partial(_loop, Mujoco, setup), dividing, exact, LOOP_ERROR)
    wholes, engines = 1e6 * LOOP_PERIOD / DURATION * _times(ours, theirs, repeats=5).T
    our, their = wholes
    beside = f"{our:.0f} µs a period, with MuJoCo {their:.0f}"
    yield Figure(f"closed loop, {name}, the whole", our / their, "x as long", beside, most=1.2)
    our, their = engines
    beside = f"{our:.1f} µs ({ours}), MuJoCo {their:.1f} µs ({theirs})"
    yield Figure(f"closed loop, {name}, the plant", our / their, "x as long", beside, most=2)


def _setup(urdf: str, arms: list[str], pace: float) -> Setup:
    """A bundled robot whose joints have no stops, which the two engines would model differently."""
    joints = {arm + joint: start for arm in arms for joint, start in _JOINTS.items()}
    servicer = {
        "urdf": urdf,
        "end_effectors": [f"{arm}tool" for arm in arms],
        "joints": {joint: position for joint, (position, _) in joints.items()},
        "joint_velocities": {joint: pace * rate for joint, (_, rate) in joints.items()},
        "angular_velocity": [pace * rate for rate in _SPIN],
    }
    scenario = {"format": 1, "duration": DURATION, "servicer": servicer}
    text = orbitarm.load_scenario(scenario).scene.servicer.description.urdf
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "endless.urdf")
        path.write_text(text.replace('type="revolute"', 'type="continuous"'))
        return orbitarm.load_scenario(scenario, {"servicer.urdf": str(path)})


def _drift(
    new_engine: Callable[[Setup, float], Engine], setup: Setup, period: float, step: float
) -> Run:
    engine, nothing = new_engine(setup, step), np.zeros(setup.scene.model.nv)
    start = perf_counter()
    states = [engine.advance(period, nothing) for _ in range(round(DURATION / period))]
    elapsed = perf_counter() - start
    yield Lap(states[-1:], elapsed, elapsed)


def _loop(new_engine: Callable[[Setup, float], Engine], setup: Setup, step: float) -> Run:
    """Every tool moves 0.6 m and turns 35°, and back, on a base that floats."""
    engine, state, paths = new_engine(setup, step), setup.states[SERVICER], []
    move = pin.SE3(pin.exp3(np.array([0.3, -0.2, 0.5])), np.array([0.3, 0.3, -0.4]))
    for tool in setup.scene.servicer.ports:
        pose = Frames(setup.scene.servicer).moving(state, tool).pose
        knots = [FrameState.at(each) for each in (pose, pose * move, pose)]
        paths.append(PoseTrajectory(tool, [0.0, DURATION / 2, DURATION], knots))
    reference = Reference("free_floating", tuple(paths))
    manager = ControllerManager(setup.catalogue, setup.belief, LOOP_PERIOD, "model_based")
    for times in np.arange(0, DURATION, LOOP_PERIOD).reshape(_LAPS, -1).tolist():
        states, in_engine, start = [], 0.0, perf_counter()
        for time in times:
            _, forces = manager.update(Observation(time, state, {}, (), {}), reference)
            before = perf_counter()
            state = engine.advance(LOOP_PERIOD, forces)
            in_engine += perf_counter() - before
            states.append(state)
        yield Lap(states, perf_counter() - start, in_engine)
    if manager.fault:
        raise RuntimeError(manager.fault.cause)


def _states(run: Run) -> list[State]:
    return [state for lap in run for state in lap.states]


def _cheapest(
    run: Callable[[float], Run], steps: Iterable[float], exact: list[State], allowed: float
) -> Choice:
    """The first of the `steps`, which get shorter, whose error is allowed."""
    for step in map(float, steps):
        pairs = zip(_states(run(step)), exact, strict=True)
        error = np.abs([np.concatenate(a) - np.concatenate(b) for a, b in pairs]).max()
        if error <= allowed:
            return Choice(step, error, partial(run, step))
    raise RuntimeError(f"no step reaches an error of {allowed:g}; the shortest has {error:.1e}")


def _times(ours: Choice, theirs: Choice, repeats: int) -> Array:
    """A row for each side with the whole time and the engine's, in the repeat of median ratio.

    The sides take turns lap by lap, so that the machine's changes of speed hit both alike.
    """
    totals = [
        np.sum([(a[1:], b[1:]) for a, b in zip(ours.run(), theirs.run(), strict=True)], axis=0)
        for _ in range(repeats)
    ]
    return sorted(totals, key=lambda times: times[0, 0] / times[1, 0])[repeats // 2]
