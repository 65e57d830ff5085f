"""The robots' shapes and motion, in the form that a page plays back."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, Indices, norm
from orbitarm.model.description import Link, Shape
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER, Member, Scene
from orbitarm.results.decimate import Thinning
from orbitarm.results.page import packed
from orbitarm.simulation.records import Sample

_SERVICER_RGBA, _TARGET_RGBA = (0.78, 0.80, 0.83, 1.0), (0.85, 0.65, 0.18, 1.0)
_MOST_TRIANGLES = 50_000  # Of one mesh. A finer one is coarsened, to keep the page small.
_ROD_RADIUS = 0.015  # In reaches.


class Playback:
    """Keeps a bounded number of a scene's configurations. The page does the kinematics."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._frames = Thinning()

    def record(self, time: float, sample: Sample) -> None:
        """Take the next sample."""
        self._frames.add(np.concatenate([(time,), *(s.q for s in sample.states.values())]))

    def data(self) -> dict[str, Any] | None:
        """The tree of frames, its meshes, and the times with their q. None without a sample."""
        rows = self._frames.rows
        if not len(rows):
            return None
        times, q = rows[:, 0], rows[:, 1:]
        origin = q[0, :3].copy()  # Single precision is too coarse far from the world's origin.
        meshes: dict[Path, dict[str, str] | None] = {}
        nodes: list[dict[str, Any]] = []
        for name, member in self._scene.members.items():
            q[:, member.q.start : member.q.start + 3] -= origin
            nodes += nodes_of(name, member, meshes)
        return {
            "nodes": nodes,
            "meshes": [*meshes.values()],
            "times": packed(times),
            "q": packed(q),
        }


def nodes_of(
    name: str, member: Member, meshes: dict[Path, dict[str, str] | None]
) -> Iterator[dict[str, Any]]:
    """A robot's links, parents first, then its ports. `index` is a node's place in q."""
    robot, prefix = member.robot, member.prefix
    description = robot.description
    rgba = _SERVICER_RGBA if name == SERVICER else _TARGET_RGBA

    def node(link: str, kind: str, **more: Any) -> dict[str, Any]:
        shapes = [_shape(s, rgba, meshes) for s in _seen(description.links[link], robot, meshes)]
        return {"name": prefix + link, "kind": kind, "shapes": shapes, **more}

    yield node(description.root, "root", index=member.q.start)
    indices = {joint: member.q.start + 7 + i for i, joint in enumerate(robot.joint_names)}
    for joint in description.joints:
        place = {"parent": prefix + joint.parent, "pose": _matrix(joint.parent_from_child)}
        freedom = {"axis": joint.axis.tolist(), "index": indices.get(joint.name)}
        yield node(joint.child, joint.kind, **place, **freedom)
    kind = "end_effector" if name == SERVICER else "grasp_frame"
    for port in robot.ports.values():
        place = {"parent": prefix + port.link, "pose": _matrix(port.link_from_port)}
        yield {"name": prefix + port.name, "kind": kind, "shapes": [], **place}


def _seen(link: Link, robot: Robot, meshes: dict[Path, dict[str, str] | None]) -> list[Shape]:
    """A link's visual shapes, or else its collision shapes, or else stand-ins."""
    for shapes in (link.visuals, link.collisions):
        for path in (shape.mesh for shape in shapes):
            if path is not None and path not in meshes:
                meshes[path] = _mesh(path)
        if readable := [shape for shape in shapes if shape.mesh is None or meshes[shape.mesh]]:
            return readable
    return list(_stand_ins(link, robot))


def _stand_ins(link: Link, robot: Robot) -> Iterator[Shape]:
    """For a root, the uniform box of the same inertia. For a link with mass, rods to its joints."""
    inertia = link.inertia
    if not inertia.mass:
        return
    joints = (joint for joint in robot.description.joints if joint.parent == link.name)
    ends = [joint.parent_from_child.translation for joint in joints]
    if link.name != robot.description.root:
        ends = ends or [2 * inertia.lever]
    else:
        moments, axes = np.linalg.eigh(inertia.inertia)
        edges = np.sqrt(np.maximum(6 * (moments.sum() - 2 * moments) / inertia.mass, 1e-4))
        yield Shape("box", tuple(edges), pin.SE3(axes * np.linalg.det(axes), inertia.lever))
    for end in ends:
        direction = end if norm(end) else np.eye(3)[2]
        along = pin.Quaternion.FromTwoVectors(np.eye(3)[2], direction).matrix()
        yield Shape("capsule", (_ROD_RADIUS * robot.reach, norm(end)), pin.SE3(along, end / 2))


def _shape(shape: Shape, rgba: tuple[float, ...], meshes: dict[Path, Any]) -> dict[str, Any]:
    return {
        "kind": shape.kind,
        "size": shape.size,
        "pose": _matrix(shape.link_from_shape),
        "rgba": shape.rgba or rgba,
        "mesh": None if shape.mesh is None else list(meshes).index(shape.mesh),
    }


def _matrix(pose: pin.SE3) -> list[float]:
    """The homogeneous matrix by columns, as WebGL takes it."""
    return pose.homogeneous.T.ravel().round(9).tolist()


def _mesh(path: Path) -> dict[str, str] | None:
    """A mesh's vertices and triangles, or None if it cannot be read."""
    try:
        mesh = coal.MeshLoader().load(str(path))
    except (ValueError, RuntimeError):
        return None
    corners = map(mesh.tri_indices, range(mesh.num_tris))
    vertices, triangles = mesh.vertices(), np.array([(t[0], t[1], t[2]) for t in corners])
    cells = 256
    while len(triangles) > _MOST_TRIANGLES:
        vertices, triangles = _clustered(vertices, triangles, cells)
        cells = cells * 2 // 3
    return {"vertices": packed(vertices), "triangles": packed(triangles, "<u4")}


def _clustered(vertices: Array, triangles: Indices, cells: int) -> tuple[Array, Indices]:
    """The mesh with the vertices in each cell of a grid merged into one."""
    edge = (np.ptp(vertices, axis=0).max() or 1.0) / cells
    places = ((vertices - vertices.min(0)) // edge).dot((cells + 1.0) ** np.arange(3))
    _, kept, merged = np.unique(places, return_index=True, return_inverse=True)
    triangles = merged[triangles]
    whole = (triangles != np.roll(triangles, 1, axis=1)).all(1)
    return vertices[kept], np.unique(triangles[whole], axis=0)
