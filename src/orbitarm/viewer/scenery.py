"""The robots in three dimensions, seen from outside or from a gripper."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin
import viser

from orbitarm.linalg import Array, norm
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.results.playback import nodes_of

_WARNING, _GHOST, _SIGHT = (255, 70, 60), (80, 220, 255), (105, 219, 124)
_GHOST_OPACITY = 0.55
_UNSEEN = 1e-3  # m and rad. A ghost that is nearer to its body is not drawn.
_SETBACK = 0.15  # In reaches: the gripper's camera is this far behind it, and sees through it.
_STANDOFF = 1.7  # Of the outside camera, in widths of what it shows.
_FIELD = math.radians(50)


class Scenery:
    """One node for each rigid body. Nodes have numbers, so no name reaches viser's scene tree.

    The world moves under a camera that stands still. That keeps the picture steady, and single
    precision suffices far from the world's origin.
    """

    def __init__(self, server: viser.ViserServer, scene: Scene, q: Array) -> None:
        self._server, self._scene = server, scene
        self._data, self._ghost_data = scene.model.createData(), scene.model.createData()
        self._reach = scene.servicer.reach
        self._bodies = {i: self._frame(f"/bodies/{i}") for i in range(1, scene.model.njoints)}
        own = range(1, scene.servicer.model.njoints)
        self._ghosts = {i: self._frame(f"/ghost/{i}", visible=False) for i in own}
        self._solids: dict[str, list[tuple[Any, tuple[int, ...]]]] = {}
        self._extents: list[tuple[int, Array, float]] = []
        self._axes: dict[str, viser.FrameHandle] = {}
        self._warned: set[str] = set()
        self._add_shapes()
        self._light()
        cross = 0.01 * self._reach * np.array([[[-1, 0, 0], [1, 0, 0]], [[0, -1, 0], [0, 1, 0]]])
        self._cross = server.scene.add_line_segments(
            "/cross", cross, _SIGHT, thickness=2, thickness_units="screen", visible=False
        )
        self._overview = self._framing(q)
        self._eye = ""
        self._aim()

    def show(self, q: Array, ghost: Array | None = None, eye: str = "") -> None:
        """Draw the scene at `q` and the servicer again at `ghost`, seen from the gripper `eye`."""
        pin.forwardKinematics(self._scene.model, self._data, q)
        if eye != self._eye:
            self._eye = eye
            self._aim()
        view_from_world = self._viewpoint().inverse()
        for index, body in self._bodies.items():
            _place(body, view_from_world * self._data.oMi[index])
        if ghost is not None:
            whole = np.concatenate((ghost, q[len(ghost) :]))
            pin.forwardKinematics(self._scene.model, self._ghost_data, whole)
        # A base that only recoils has no ghost, which would veil it.
        first = 1 if ghost is not None and (ghost[7:] == q[7 : len(ghost)]).all() else 2
        for index, body in self._ghosts.items():
            pose, haunted = self._ghost_data.oMi[index], ghost is not None and index >= first
            body.visible = haunted and not eye and _apart(pose, self._data.oMi[index])
            if body.visible:
                _place(body, view_from_world * pose)

    def warn(self, links: Iterable[str]) -> None:
        """Paint these links red, and the others in their own colours."""
        before, self._warned = self._warned, set(links)
        for link in before ^ self._warned:
            for solid, colour in self._solids[link]:
                solid.color = _WARNING if link in self._warned else colour

    def _viewpoint(self) -> pin.SE3:
        """The gripper's frame, or the world's axes at the servicer's centre of mass."""
        model, data = self._scene.model, self._data
        if self._eye:
            return pin.updateFramePlacement(model, data, self._scene.frames[self._eye])
        parts = (data.oMi[i].act(model.inertias[i]) for i in self._ghosts)
        return pin.SE3(np.eye(3), sum(parts, pin.Inertia.Zero()).lever)

    def _framing(self, q: Array) -> tuple[Array, Array]:
        """A camera's position and aim that take in the servicer and whatever is near it."""
        self._eye = ""
        pin.forwardKinematics(self._scene.model, self._data, q)
        origin = self._viewpoint().translation
        spheres = [(self._data.oMi[i].act(at) - origin, size) for i, at, size in self._extents]
        own = max((norm(at) + size for i, at, size in self._extents if i == 1), default=0.0)
        limit = 3 * (own + self._reach)
        ends = [at + side * size for at, size in spheres for side in (-0.6, 0.6)]
        points = np.array([np.zeros(3), *(end for end in ends if norm(end) < limit)])
        centre = (points.min(0) + points.max(0)) / 2
        distance = _STANDOFF * max(np.ptp(points, axis=0).max(), self._reach)
        flat = np.ptp([at[2] for at, _ in spheres] or [0.0]) < 0.02 * self._reach
        return centre + distance * np.array([0, -0.4, 0.9] if flat else [-0.15, -0.9, 0.4]), centre

    def _aim(self) -> None:
        """Set the camera of every page, and of those still to come."""
        (position, aim), up, near = self._overview, (0.0, 0.0, 1.0), 0.01 * self._reach
        if self._eye:
            setback = _SETBACK * self._reach
            position, aim, up = np.array([0, 0, -setback]), np.zeros(3), (1.0, 0.0, 0.0)
            near = 0.97 * setback
        self._cross.visible = bool(self._eye)
        for port, axes in self._axes.items():
            axes.visible = port != self._eye
        first: Any = self._server.initial_camera
        first.up = up
        cameras = [client.camera for client in self._server.get_clients().values()]
        for camera in (first, *cameras):
            camera.position, camera.look_at = position, aim
            camera.fov, camera.near, camera.far = _FIELD, near, 2000 * self._reach
        for camera in cameras:
            camera.up_direction = up

    def _light(self) -> None:
        """Plain lights, which need no environment map and cost a weak computer little."""
        scene = self._server.scene
        scene.configure_environment_map(None)
        scene.configure_default_lights(enabled=False, cast_shadow=False)
        scene.add_light_ambient("/lights/all", intensity=0.9)
        scene.add_light_directional("/lights/key", intensity=2.0, position=(-2, -4, 5))
        scene.add_light_directional("/lights/fill", intensity=1.2, position=(3, 1, -4))

    def _frame(self, path: str, visible: bool = True) -> viser.FrameHandle:
        return self._server.scene.add_frame(path, show_axes=False, visible=visible)

    def _add_shapes(self) -> None:
        scene, api = self._scene, self._server.scene
        meshes: dict[Path, Any] = {}
        nodes = [(n, node) for n, m in scene.members.items() for node in nodes_of(n, m, meshes)]
        for number, (owner, node) in enumerate(nodes):
            frame = scene.model.frames[scene.frames[node["name"]]]
            body, solids = frame.parentJoint, self._solids.setdefault(node["name"], [])
            if node["kind"] in ("end_effector", "grasp_frame"):
                size = 0.04 * self._reach
                path = f"/bodies/{body}/{number}"
                axes = api.add_frame(path, axes_length=size, axes_radius=size / 40)
                _place(axes, frame.placement)
                self._axes[node["name"]] = axes
            for part, shape in enumerate(node["shapes"]):
                pose = frame.placement * pin.SE3(np.reshape(shape["pose"], (4, 4)).T)
                *rgb, alpha = shape["rgba"]
                colour = tuple(round(255 * min(max(level, 0), 1)) for level in rgb)
                for piece, (add, offset, size, form) in enumerate(_pieces(api, shape, meshes)):
                    path = f"{body}/{number}_{part}_{piece}"
                    place = pose * pin.SE3(np.eye(3), np.array([0, 0, offset], float))
                    form.update(cast_shadow=False, receive_shadow=False)
                    opacity = alpha if alpha < 1 else None
                    solids.append(
                        (add(f"/bodies/{path}", color=colour, opacity=opacity, **form), colour)
                    )
                    _place(solids[-1][0], place)
                    self._extents.append((body, place.translation.copy(), size))
                    if owner == SERVICER:
                        ghost = add(f"/ghost/{path}", color=_GHOST, opacity=_GHOST_OPACITY, **form)
                        _place(ghost, place)


def _pieces(
    api: viser.SceneApi, shape: dict[str, Any], meshes: dict[Path, Any]
) -> Iterator[tuple[Any, float, float, dict[str, Any]]]:
    """A shape as viser's solids: how each is added, its shift along z, its radius and its form."""
    kind, size = shape["kind"], shape["size"]
    if kind == "box":
        yield api.add_box, 0.0, math.hypot(*size) / 2, {"dimensions": size}
    elif kind == "mesh":
        mesh = [*meshes.values()][shape["mesh"]]
        vertices, faces = (
            np.frombuffer(base64.b64decode(mesh[key]), dtype).reshape(-1, 3)
            for key, dtype in (("vertices", "<f4"), ("triangles", "<u4"))
        )
        form = {"vertices": vertices * size, "faces": faces, "flat_shading": True, "side": "double"}
        yield api.add_mesh_simple, 0.0, np.linalg.norm(vertices * size, axis=1).max(), form
    if kind in ("cylinder", "capsule"):
        yield (
            api.add_cylinder,
            0.0,
            max(size[0], size[1] / 2),
            {"radius": size[0], "height": size[1]},
        )
    for end in {"sphere": [0.0], "capsule": [-size[-1] / 2, size[-1] / 2]}.get(kind, []):
        yield api.add_icosphere, end, size[0], {"radius": size[0], "subdivisions": 2}


def _place(node: viser.SceneNodeHandle, pose: pin.SE3) -> None:
    numbers = pin.SE3ToXYZQUAT(pose)
    node.position, node.wxyz = numbers[:3], numbers[[6, 3, 4, 5]]


def _apart(first: pin.SE3, second: pin.SE3) -> bool:
    return norm(pin.log6(first.actInv(second)).vector) > _UNSEEN
