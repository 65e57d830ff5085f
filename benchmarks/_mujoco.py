"""A scenario's servicer in MuJoCo, with nothing switched on that its free motion does not need."""

from __future__ import annotations

import xml.etree.ElementTree as ET

import mujoco
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.simulation.setup import Setup
from orbitarm.triples import rotation_of, turned

_UNNEEDED = ("CONSTRAINT", "CONTACT", "GRAVITY", "ACTUATION", "SENSOR", "SPRING", "DAMPER")
mujoco.set_mju_user_warning(lambda _: None)  # The search begins at steps that are unstable.


class Mujoco:
    """Integrates by RK4 at `step`. The base floats, and the joints have no damping or stops."""

    def __init__(self, setup: Setup, step: float) -> None:
        robot, state = setup.scene.servicer, setup.states[SERVICER]
        self._model = model = mujoco.MjModel.from_xml_string(_floating(robot))
        if tuple(model.joint(i).name for i in range(1, model.njnt)) != tuple(robot.joint_names):
            raise RuntimeError("MuJoCo has the joints in another order")
        _sharpen_inertias(model, robot)
        model.opt.timestep, model.opt.integrator = step, mujoco.mjtIntegrator.mjINT_RK4
        for feature in _UNNEEDED:
            model.opt.disableflags |= int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{feature}", 0))
        self._step, self._data = step, mujoco.MjData(model)
        self._q, self._v, self._forces = self._data.qpos, self._data.qvel, self._data.qfrc_applied
        # MuJoCo's quaternion begins with w, and its base's linear velocity is in world axes.
        self._order = np.array([0, 1, 2, 4, 5, 6, 3, *range(7, model.nq)])
        self._q[self._order] = state.q
        self._v[:] = np.concatenate((state.linear_velocity, state.v[3:]))

    def advance(self, period: float, forces: Array) -> State:
        """Hold `forces`, which are zero on the base, and give the state afterwards."""
        self._forces[:] = forces
        mujoco.mj_step(self._model, self._data, round(period / self._step))
        q, v = self._q.take(self._order), self._v.copy()
        x, y, z, w = q.tolist()[3:7]
        v[:3] = turned(rotation_of(x, y, z, -w), v.tolist()[:3])
        return State(q, v)


def _floating(robot: Robot) -> str:
    """The URDF without its shapes, on a floating joint, and with its bolted links to be fused."""
    tree = ET.fromstring(robot.description.urdf)
    for parent in (tree, *tree.findall("link")):
        parent[:] = [each for each in parent if each.tag in ("link", "joint", "inertial")]
    tree.extend(
        ET.fromstring(
            '<_><mujoco><compiler fusestatic="true"/></mujoco><link name="world"/>'
            '<joint name="floating" type="floating"><parent link="world"/>'
            f'<child link="{robot.description.root}"/></joint></_>'
        )
    )
    return ET.tostring(tree, encoding="unicode")


def _sharpen_inertias(model: mujoco.MjModel, robot: Robot) -> None:
    """Give the base its exact principal axes, which MuJoCo finds to only about 1e-6 rad."""
    moments, axes = np.linalg.eigh(robot.model.inertias[1].inertia)
    model.body_inertia[1], model.body_sameframe[1] = moments, 0
    model.body_iquat[1] = np.roll(pin.Quaternion(axes * np.linalg.det(axes)).coeffs(), 1)
