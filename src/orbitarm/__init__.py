"""Simulation and control of free-flying space manipulators.

The names in `__all__` are the Python interface. Everything else may change between releases.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported when it is first used, so that the command line starts quickly.
_HOMES = {
    "load_scenario": "simulation.setup",
    "Simulation": "simulation.loop",
    "run": "simulation.run",
    "Bag": "results.bag_reader",
    "verify": "simulation.verify",
    "InputError": "errors",
    "load_robot": "simulation.bodies",
    "State": "model.state",
    "frame_jacobian": "model.dynamics",
    "generalized_jacobian": "model.dynamics",
    "momentum": "model.dynamics",
    "reduced_dynamics": "model.dynamics",
    "barycentric_kinematics": "model.kinematics",
    "direct_path_kinematics": "model.kinematics",
    "predict_impact": "simulation.impacts",
    "sweep_impact": "simulation.impacts",
    "Controller": "control.base",
    "Command": "control.base",
    "Settings": "settings",
    "Belief": "estimation.belief",
    "Observation": "estimation.observation",
    "Reference": "planning.reference",
    "TaskSpace": "control.tasks",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orbitarm' has no attribute '{name}'")
    return getattr(import_module(f"orbitarm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
