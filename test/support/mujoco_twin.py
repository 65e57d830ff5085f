"""The same URDF in MuJoCo, read by MuJoCo's own parser and integrated by its RK4."""

import xml.etree.ElementTree as ET

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from orbitarm.model.state import State
from support.urdfs import words


class MujocoTwin:
    def __init__(self, robot, state, step):
        self.model = mujoco.MjModel.from_xml_string(_floating(robot.description))
        options = self.model.opt
        options.gravity[:], options.timestep = 0.0, step
        options.integrator = mujoco.mjtIntegrator.mjINT_RK4
        options.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
        self.data = mujoco.MjData(self.model)
        joints = [self.model.joint(name) for name in robot.joint_names]
        # MuJoCo's quaternion begins with w, and its base's linear velocity is in world axes.
        self._in_q = [0, 1, 2, 4, 5, 6, 3, *(joint.qposadr[0] for joint in joints)]
        self._in_v = [*range(6), *(joint.dofadr[0] for joint in joints)]
        self.data.qpos[self._in_q] = state.q
        self.data.qvel[self._in_v] = np.concatenate((state.linear_velocity, state.v[3:]))

    def advance(self, period, efforts):
        self.data.qfrc_applied[self._in_v[6:]] = efforts
        mujoco.mj_step(self.model, self.data, round(period / self.model.opt.timestep))

    def state(self):
        q, v = self.data.qpos[self._in_q], self.data.qvel[self._in_v]
        v[:3] = Rotation.from_quat(q[3:7]).inv().apply(v[:3])
        return State(q, v)


def _floating(description):
    robot = ET.fromstring(description.urdf)
    for element in list(robot):
        if element.tag not in ("link", "joint"):
            robot.remove(element)
    for link in robot.findall("link"):
        for element in link.findall("visual") + link.findall("collision"):
            link.remove(element)
    for inertial in robot.findall("link/inertial"):
        _diagonalise(inertial)
    robot.extend(
        ET.fromstring(
            '<_><mujoco><compiler fusestatic="false"/></mujoco><link name="world"/>'
            '<joint name="floating" type="floating"><parent link="world"/>'
            f'<child link="{description.root}"/></joint></_>'
        )
    )
    return ET.tostring(robot, encoding="unicode")


def _diagonalise(inertial):
    """Give MuJoCo the principal axes, which it would find to only about 1e-6 rad."""
    tensor, origin = inertial.find("inertia"), inertial.find("origin")
    if origin is None:
        origin = ET.SubElement(inertial, "origin")
    matrix = [[float(tensor.get("i" + "".join(sorted(a + b)))) for a in "xyz"] for b in "xyz"]
    moments, axes = np.linalg.eigh(matrix)
    given = Rotation.from_euler("xyz", [float(x) for x in origin.get("rpy", "0 0 0").split()])
    r = given.as_matrix() @ (axes * np.linalg.det(axes))
    yaw = np.arctan2(r[1, 0], r[0, 0])
    level = Rotation.from_euler("z", -yaw).as_matrix() @ r  # Exact at a pitch of 90° too.
    roll, pitch = np.arctan2(-level[1, 2], level[1, 1]), np.arctan2(-level[2, 0], level[0, 0])
    origin.set("rpy", words([roll, pitch, yaw]))
    tensor.attrib = dict.fromkeys(("ixy", "ixz", "iyz"), "0")
    tensor.attrib |= {f"i{a}{a}": words(x) for a, x in zip("xyz", moments, strict=True)}
