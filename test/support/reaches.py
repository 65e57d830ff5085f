"""Seeded reaches among obstacles, with MuJoCo as the witness of which have a free path."""

import xml.etree.ElementTree as ET
from functools import cache
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from orbitarm.simulation.bodies import load_robot

MOVE_TIME = 1.5  # s that the tool's straight line takes.
FREE_GAP = 0.04  # m that a path keeps from everything, to count as free.
_MIDDLE = np.array([0.0, -0.6, 0.0, 1.4, 0.0, -0.5, 0.0])
_SPREAD = np.array([1.5, 0.35, 1.2, 0.45, 1.5, 0.7, 1.5])
_STEPS = 40


class Reach(NamedTuple):
    scenario: dict
    goal: np.ndarray
    free: bool  # Whether a free path is known.


def random_reach(seed):
    """The tool is sent along a straight line, with three obstacles by the way.

    Four in five are made by drawing a bent path of the joints first, and then obstacles that leave
    that path free. The fifth has its goal inside an obstacle or beyond the arm's length.
    """
    rng, witness = np.random.default_rng(seed), _witness()
    while True:
        start = _MIDDLE + _SPREAD * rng.uniform(-1, 1, 7)
        end, bend = rng.uniform(-0.35, 0.35, (2, 7))
        share = np.linspace(0, 1, _STEPS + 1)[:, None]
        path = witness.floated(start + share * end + 4 * share * (1 - share) * bend)
        goal = witness.point(path[-1], "tool")
        length = np.linalg.norm(goal - witness.point(path[0], "tool"))
        if not 0.3 < length < 0.7 or witness.own_gap(path) < FREE_GAP:
            continue
        obstacles = _in_the_way(rng, witness, path, witness.straight(path[0], goal))
        blocker = {"sphere": 0.08, "position": goal.tolist(), "rpy": [0, 0, 0]}
        if len(obstacles) == 3 and (seed % 10 != 4 or witness.is_free(path[:1], blocker)):
            break
    if seed % 10 == 4:
        obstacles.append(blocker)
    elif seed % 10 == 9:
        away = goal - witness.point(path[0], "shoulder")
        goal = goal + away * (3.1 / np.linalg.norm(away) - 1)
    line = {"waypoints": [{"time": MOVE_TIME, "position": goal.tolist()}]}
    scenario = {
        "format": 1,
        "duration": 8 if seed % 5 != 4 else 3,
        "step": 0.01,
        "log_rate": 10,
        "servicer": {
            "urdf": "servicer",
            "end_effectors": ["tool"],
            "joints": dict(zip(witness.joints, start.tolist(), strict=True)),
        },
        "obstacles": [{"name": f"o{i}", **each} for i, each in enumerate(obstacles)],
        "controller": {"type": "nmpc"},
        "controllers": {"blind": {"type": "nmpc", "collision": {"avoid": False}}},
        "mission": {"type": "track", "paths": {"tool": line}, "posture": None},
    }
    return Reach(scenario, goal, seed % 5 != 4)


def _in_the_way(rng, witness, path, straight):
    """Obstacles beside where the arm would go if it knew of none, which leave `path` free."""
    obstacles = []
    for _ in range(40):
        link = rng.choice(["upper_arm", "forearm", "wrist", "hand", "gripper"])
        centre = witness.point(straight[rng.integers(_STEPS // 3, _STEPS + 1)], link)
        radius, length = rng.uniform(0.05, 0.12), rng.uniform(0.1, 0.4)
        offset = rng.normal(size=3)
        centre += offset / np.linalg.norm(offset) * (radius + rng.uniform(0.0, 0.12))
        kind = str(rng.choice(["sphere", "capsule", "cylinder", "box"]))
        size = {"sphere": radius, "box": [2 * radius, radius, length]}
        obstacle = {
            kind: size.get(kind, {"radius": radius, "length": length}),
            "position": centre.tolist(),
            "rpy": rng.uniform(-np.pi, np.pi, 3).tolist(),
        }
        if witness.is_free(path, obstacle):
            obstacles.append(obstacle)
        if len(obstacles) == 3:
            break
    return obstacles


class _Witness:
    """The bundled servicer in MuJoCo, floating freely, and one movable shape of each kind."""

    def __init__(self):
        robot = load_robot("servicer")
        self.joints = robot.joint_names
        urdf = ET.fromstring(robot.description.urdf)
        for element in urdf.findall("ros2_control"):
            urdf.remove(element)
        ET.SubElement(ET.SubElement(urdf, "mujoco"), "compiler", fusestatic="false")
        spec = mujoco.MjSpec.from_string(ET.tostring(urdf, encoding="unicode"))
        spec.body("bus").add_freejoint()
        for kind in ("sphere", "capsule", "cylinder", "box"):
            shape = getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}")
            spec.worldbody.add_geom(name=kind, type=shape, size=[1, 1, 1])
        self.model = model = spec.compile()
        self.data = mujoco.MjData(model)
        self._shapes = np.flatnonzero(model.geom_bodyid).tolist()
        weld, parent = model.body_weldid[model.geom_bodyid], model.body_weldid[model.body_parentid]
        self._own = [
            (a, b)
            for a in self._shapes
            for b in self._shapes
            if weld[a] < weld[b] and parent[weld[b]] != weld[a]
        ]

    def point(self, q, link):
        self._place(q)
        return self.data.body(link).xpos.copy()

    def floated(self, joints):
        """The coordinates along a path of the joints, with the base reacting at zero momentum."""
        path = [np.concatenate(([0, 0, 0, 1, 0, 0, 0], joints[0]))]
        for change in np.diff(joints, axis=0):
            path.append(self._moved(path[-1], self._basis(path[-1]) @ change))
        return path

    def straight(self, q, goal):
        """The path of least joint motion that takes the tool to `goal` in a line."""
        path, jacobian = [q], np.zeros((3, self.model.nv))
        for left in range(_STEPS, 0, -1):
            basis, tool = self._basis(path[-1]), self.data.body("tool")
            mujoco.mj_jacBody(self.model, self.data, jacobian, None, tool.id)
            change = np.linalg.pinv(jacobian @ basis) @ (goal - tool.xpos) / left
            path.append(self._moved(path[-1], basis @ change))
        return path

    def own_gap(self, path):
        limits = self.model.jnt_range[1:]
        if any((q[7:] < limits[:, 0]).any() or (q[7:] > limits[:, 1]).any() for q in path):
            return 0.0
        return min(self._gap(q, self._own) for q in path[::4])

    def is_free(self, path, obstacle):
        kind, size = next(iter(obstacle.items()))
        shape = self.model.geom(kind)
        if isinstance(size, dict):
            size = [size["radius"], size["length"] / 2, 0]
        shape.size = np.array(size) / (2 if kind == "box" else 1)
        shape.pos, shape.sameframe = obstacle["position"], 0
        shape.quat = np.roll(Rotation.from_euler("xyz", obstacle["rpy"]).as_quat(), 1)
        pairs = [(own, shape.id) for own in self._shapes]
        coarse_first = (*path[::-10], *path)
        return all(self._gap(q, pairs) >= FREE_GAP for q in coarse_first)

    def _gap(self, q, pairs):
        self._place(q)
        distance = mujoco.mj_geomDistance
        return min(distance(self.model, self.data, a, b, 2 * FREE_GAP, None) for a, b in pairs)

    def _place(self, q):
        self.data.qpos[:] = q
        mujoco.mj_kinematics(self.model, self.data)

    def _basis(self, q):
        """The velocities of all freedoms for a unit rate of each joint."""
        self._place(q)
        mujoco.mj_comPos(self.model, self.data)
        mujoco.mj_makeM(self.model, self.data)
        rows = np.zeros((6, self.model.nv))
        for row, unit in zip(rows, np.eye(self.model.nv), strict=False):
            mujoco.mj_mulM(self.model, self.data, row, unit)
        return np.vstack((-np.linalg.solve(rows[:, :6], rows[:, 6:]), np.eye(len(self.joints))))

    def _moved(self, q, velocity):
        q = q.copy()
        mujoco.mj_integratePos(self.model, q, velocity, 1.0)
        return q


@cache
def _witness():
    return _Witness()
