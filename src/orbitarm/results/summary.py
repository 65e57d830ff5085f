"""A run's figures, as summary.json has them."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

from orbitarm import __version__
from orbitarm.linalg import Array, norm
from orbitarm.mission.base import Verdict
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.plant.grasps import Latch
from orbitarm.simulation.loop import Simulation

FORMAT = 1
_UNFINISHED = Verdict("failed", "internal_error", "the run broke off before it had a verdict")


def summarise(simulation: Simulation) -> dict[str, Any]:
    """The summary as plain data in SI, in which a number that is not finite is None."""
    setup, score, timing = simulation.setup, simulation.score, simulation.manager.timing
    score.settle()
    verdict, trial = simulation.verdict or _UNFINISHED, simulation.trial
    final = {
        name: _state(state, setup.scene.members[name].robot)
        for name, state in simulation.plant.states().items()
    }
    obstacles = {name: final.pop(name) for name in setup.scene.obstacles}
    summary = {
        "format": FORMAT,
        "version": __version__,
        "scenario": setup.name,
        "outcome": verdict.outcome,
        "reason": verdict.reason,
        "reason_code": verdict.reason_code,
        "sim_time": simulation.time,
        "wall_time": perf_counter() - simulation.started,
        "phases": [{"name": name, "start": start} for name, start in simulation.phases],
        "grasps": [_grasp(latch) for latch in simulation.latches],
        "peak_loads": score.peak_loads,
        "saturated_time": score.saturated_time,
        "collisions": [collision._asdict() for collision in score.collisions.values()],
        "contacts": [
            {"links": links, "intended": links in setup.pairs.intended, "peak_force": force}
            for links, force in score.contact_peaks.items()
        ],
        "limit_violations": [violation._asdict() for violation in score.violations.values()],
        "min_clearance": score.min_clearance,
        "controller": {
            "type": setup.scenario.controller.type,
            "update_time": {
                "median": timing.quantile(0.5),
                "p99": timing.quantile(0.99),
                "max": timing.longest,
            },
        },
        "warnings": [*setup.warnings, *(trial.warnings if trial else ())],
        "events": [event._asdict() for event in simulation.events],
        "final": {SERVICER: final.pop(SERVICER), "targets": final, "obstacles": obstacles},
        "exempt_pairs": [exemption._asdict() for exemption in setup.pairs.exempt],
        "links_without_shapes": setup.pairs.links_without_shapes,
    }
    for part in simulation.parts:
        summary.update(part.summary())
    if trial:
        summary["hybrid"] = trial.summary()
    return _plain(summary)


def succeeded(summary: dict[str, Any]) -> bool:
    """Whether the mission did what it was for."""
    return Verdict(*(summary[key] for key in Verdict._fields)).succeeded


def _grasp(latch: Latch) -> dict[str, Any]:
    return {
        "time": latch.time,
        **latch.hold._asdict(),
        "position_error": latch.mismatch.position,
        "angle_error": latch.mismatch.angle,
        "relative_speed": latch.mismatch.speed,
        "relative_angular_speed": latch.mismatch.angular_speed,
        "impulse": _sizes(latch.impulse),
        "momentum_defect": _sizes(latch.momentum_defect),
    }


def _sizes(momentum: Array) -> dict[str, float]:
    return {"linear": norm(momentum[:3]), "angular": norm(momentum[3:])}


def _state(state: State, robot: Robot) -> dict[str, Any]:
    return {
        "position": list(state.q[:3]),
        "orientation": dict(zip("xyzw", state.q[3:7], strict=True)),
        "linear_velocity": list(state.linear_velocity),
        "angular_velocity": list(state.angular_velocity),
        "joints": dict(zip(robot.joint_names, state.joints, strict=True)),
        "joint_velocities": dict(zip(robot.joint_names, state.joint_velocities, strict=True)),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
