"""Declares actuators, and flies the bundled servicer on its own."""

import numpy as np
import pinocchio as pin

import orbitarm
from orbitarm.model.state import State
from orbitarm.results.summary import summarise
from support.urdfs import words

HOP = [{"time": 10, "position": [0.15, -0.1, 0.12], "rpy": [0.15, -0.1, 0.2]}]


def gpio(name, **params):
    texts = {k: v if isinstance(v, str) else words(v) for k, v in params.items() if v is not None}
    entries = "".join(f'<param name="{key}">{text}</param>' for key, text in texts.items())
    return f'<ros2_control name="{name}"><gpio name="{name}">{entries}</gpio></ros2_control>'


def thruster(name, xyz=(0, 0, 0), direction=(1, 0, 0), **changes):
    params = {"thrust": 10, "minimum_pulse": "20 ms", "specific_impulse": 200, **changes}
    return gpio(name, **{"actuator": "thruster", "xyz": xyz, "direction": direction, **params})


def wheel(name, axis=(0, 0, 1), **changes):
    params = {"torque_limit": 2, "momentum_limit": "10 N m s", **changes}
    return gpio(name, actuator="wheel", axis=axis, **params)


def flight(actuators, waypoints=(), mode="free_flying", **overrides):
    """The base holds its pose, or flies through the waypoints."""
    path = {"waypoints": list(waypoints)}
    if mode == "attitude":
        path["axes"] = ["rx", "ry", "rz"]
    joints = {"shoulder_pitch": "-50 deg", "elbow": "95 deg", "wrist_pitch": "-45 deg"}
    scenario = {
        "format": 1,
        "duration": 13,
        "control_rate": 25,
        "step": 0.04,
        "log_rate": 5,
        "servicer": {"urdf": "servicer", "joints": joints, "base_mode": mode},
        "actuators": actuators,
        "mission": {"type": "track", "paths": {"base": path}},
    }
    return orbitarm.load_scenario(scenario, overrides)


def worst_errors(simulation):
    """Run to the end. Returns the base's greatest errors, in m and deg."""
    errors = [tick.sample.tracking["base"][:2] for tick in simulation if tick.sample]
    position, angle = np.max(errors, axis=0)
    return position, np.degrees(angle)


def account(simulation):
    return summarise(simulation)["actuators"]


class NoisyNavigation(orbitarm.Simulation):
    """Sees the base with errors of 1 mm, 1 mm/s, 0.005 deg and 0.002 deg/s, of some `memory`."""

    sizes = np.repeat([1e-3, np.radians(0.005), 1e-3, np.radians(0.002)], 3)

    def __init__(self, setup, memory):
        super().__init__(setup)
        self._rng, self._kept = np.random.default_rng(0), np.exp(-setup.period / memory)
        self._noise = np.zeros(12)

    def observe(self):
        truth = super().observe()
        fresh = np.sqrt(1 - self._kept**2) * self.sizes * self._rng.normal(size=12)
        self._noise = self._kept * self._noise + fresh
        offsets = np.zeros((2, len(truth.servicer.v)))
        offsets[:, :6] = self._noise.reshape(2, 6)
        q = pin.integrate(self.setup.scene.servicer.model, truth.servicer.q, offsets[0])
        return truth._replace(servicer=State(q, truth.servicer.v + offsets[1]))
