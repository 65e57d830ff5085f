"""Scenarios with realistic sensors."""

import pinocchio as pin

from orbitarm import load_scenario
from orbitarm.estimation.belief import Frames
from orbitarm.simulation.loop import Simulation

MOTION = {
    "position": "2 mm",
    "angle": "0.005 deg",
    "speed": "1 mm/s",
    "angular_speed": "0.002 deg/s",
}
REALISTIC = {
    "encoders": {"noise": 1e-5},
    "navigation": {"rate": 20, "latency": "20 ms", "noise": MOTION},
    "wrist": {"noise": {"force": 0.1, "torque": 0.01}},
    "target_pose": {
        "rate": 10,
        "latency": "100 ms",
        "noise": {"position": "5 mm", "angle": "0.5 deg"},
    },
}
COARSE = {"control_rate": 50, "step": 0.02}


def sensed(changes, scenario="tumbling_capture"):
    """A simulation of a bundled scenario with those sensors, at a cheap rate."""
    return Simulation(load_scenario(scenario, {"sensors": REALISTIC, **COARSE, **changes}))


def holding():
    """The changes that make `tumbling_capture` begin with its client in the gripper."""
    joints = {"shoulder_pitch": "-40 deg", "elbow": "80 deg", "wrist_pitch": "-40 deg"}
    setup = load_scenario("tumbling_capture", {"servicer.joints": joints})
    tool = Frames(setup.scene.servicer).moving(setup.states["servicer"], "tool").pose
    client = setup.scene.targets["client"]
    pose = tool * Frames(client).moving(client.neutral(), "grapple").pose.inverse()
    return {
        "servicer.joints": joints,
        "servicer.end_effectors": [{"link": "tool", "holding": "client/grapple"}],
        "targets.0.position": pose.translation.tolist(),
        "targets.0.rpy": pin.rpy.matrixToRpy(pose.rotation).tolist(),
        "targets.0.angular_velocity": [0, 0, 0],
    }


def finished(simulation):
    """`simulation`, run to its end."""
    for _ in simulation:
        pass
    return simulation
