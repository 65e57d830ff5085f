"""A description as a floating Pinocchio model."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.linalg import Array, norm
from orbitarm.model.description import Description, Joint
from orbitarm.model.state import Mismatch, State
from orbitarm.units import to_si

BaseMode = Literal["free_floating", "attitude", "free_flying", "fixed"]
BASE_MODES: tuple[BaseMode, ...] = get_args(BaseMode)
DEFAULT_LATCH = Mismatch(0.02, math.radians(2), 0.02, math.radians(1))
_JOINT_UNITS = {"revolute": ("angle", "angular speed"), "prismatic": ("length", "speed")}

# A description without base actuators gets ideal ones that give the robot these accelerations.
_BASE_ACCELERATION = 0.05  # m/s²
_BASE_ANGULAR_ACCELERATION = 0.05  # rad/s²


@dataclass(frozen=True)
class Port:
    """A named frame where a grasp happens: a servicer's end effector or a target's grasp frame."""

    name: str
    link: str
    link_from_port: pin.SE3 = field(default_factory=pin.SE3.Identity)
    latch: Mismatch | None = None


def latch_envelope(gripper: Port, fixture: Port) -> Mismatch:
    """The tighter of each bound that the two sides give, or the default if neither gives any."""
    given = [port.latch for port in (gripper, fixture) if port.latch] or [DEFAULT_LATCH]
    return Mismatch(*map(min, zip(*given, strict=True)))


class JointTable(NamedTuple):
    """The moving joints' properties, one array for each, in the order of the coordinates."""

    lower: Array
    upper: Array
    velocity: Array
    effort: Array
    damping: Array
    friction: Array

    @classmethod
    def of(cls, joints: Sequence[Joint]) -> JointTable:
        """Gather the properties. A passive joint's effort limit is zero."""
        table = cls(*(np.array([getattr(j, name) for j in joints], float) for name in cls._fields))
        table.effort[[not joint.interfaces for joint in joints]] = 0.0
        return table


class Robot:
    """A tree of rigid links on a base with six freedoms.

    `model` is the Pinocchio model, without gravity. `base_limits` bounds the base's force and
    torque along each of its axes. A robot does not change, so it can be shared between threads.
    """

    def __init__(
        self,
        description: Description,
        ports: Sequence[Port] = (),
        base_force: float | None = None,
        base_torque: float | None = None,
    ) -> None:
        self.description = description
        self.ports = {port.name: port for port in ports}
        self.joint_names = tuple(joint.name for joint in description.moving_joints)
        self.joints = JointTable.of(description.moving_joints)
        self.model = pin.Model()
        self.model.gravity = pin.Motion.Zero()
        self.frames = self.add_to(self.model)
        data = self.model.createData()  # Its size grows with the cube of the joints, so one serves.
        self._check_masses(data)
        pin.ccrba(self.model, data, *self.neutral())
        moments = np.linalg.eigvalsh(data.Ig.inertia)
        force = base_force or _BASE_ACCELERATION * self.mass
        torque = base_torque or _BASE_ANGULAR_ACCELERATION * float(moments[-1])
        self.base_limits: Array = np.repeat([force, torque], 3)

    def add_to(self, model: pin.Model, prefix: str = "") -> dict[str, int]:
        """Add this robot to `model` as a floating tree, and return its frames' indices by name."""
        root = self.description.root
        base = model.addJoint(0, pin.JointModelFreeFlyer(), pin.SE3.Identity(), prefix + root)
        places = {root: (base, pin.SE3.Identity())}  # The joint that carries a link, and where.
        for joint in self.description.joints:
            carrier, placement = places[joint.parent]
            placement = placement * joint.parent_from_child
            if joint.kind != "fixed":
                carrier = model.addJoint(carrier, _freedom(joint), placement, prefix + joint.name)
                placement = pin.SE3.Identity()
            places[joint.child] = carrier, placement
        for name, (carrier, placement) in places.items():
            model.appendBodyToJoint(carrier, self.description.links[name].inertia, placement)
        frames = {
            name: model.addFrame(pin.Frame(prefix + name, *place, pin.FrameType.BODY))
            for name, place in places.items()
        }
        for name, port in self.ports.items():
            carrier, placement = places[port.link]
            placement = placement * port.link_from_port
            frame = pin.Frame(prefix + name, carrier, placement, pin.FrameType.OP_FRAME)
            frames[name] = model.addFrame(frame)
        return frames

    def frame(self, name: str) -> int:
        """The index in `model` of a link or a port."""
        if name not in self.frames:
            raise unknown("frame", name, self.frames)
        return self.frames[name]

    def joint(self, name: str) -> int:
        """The index of a moving joint among `joint_names`."""
        if name not in self.joint_names:
            raise unknown("joint", name, self.joint_names)
        return self.joint_names.index(name)

    def joint_values(
        self, given: Mapping[str, Any], defaults: Array, *, rates: bool = False
    ) -> Array:
        """`defaults` with the joints' positions, or `rates`, `given` by name in any unit."""
        values = defaults.copy()
        for name, value in given.items():
            with located(name):
                index = self.joint(name)
                kind = self.description.moving_joints[index].kind
                values[index] = to_si(value, _JOINT_UNITS[kind][rates])
        return values

    @property
    def mass(self) -> float:
        """The total mass, in kg."""
        return pin.computeTotalMass(self.model)

    @cached_property
    def reach(self) -> float:
        """The longest arm's length from its first joint, in m. It scales gains and distances."""
        ends = [*(Port(tip, tip) for tip in self.description.tips()), *self.ports.values()]
        return max(map(self.length_to, ends), default=0.0) or 1.0

    def length_to(self, port: Port) -> float:
        """The length of the chain from its first moving joint to `port`, in m."""
        path = self.description.path_to(port.link)
        first = next((i for i, joint in enumerate(path) if joint.kind != "fixed"), len(path))
        spans = (norm(joint.parent_from_child.translation) for joint in path[first + 1 :])
        return norm(port.link_from_port.translation) + sum(spans)

    def neutral(self) -> State:
        """At rest at the origin, with each joint as near to zero as its limits allow."""
        joints = np.clip(0.0, self.joints.lower, self.joints.upper)
        return State.of(pin.SE3.Identity(), joints=joints)

    def locked_inertia(self, state: State) -> pin.Inertia:
        """The inertia of the whole robot with its joints locked, in the root link's frame."""
        data = self.model.createData()
        pin.ccrba(self.model, data, state.q, state.v)
        about_centre = pin.Inertia(data.Ig.mass, data.com[0].copy(), data.Ig.inertia.copy())
        return state.world_from_root.actInv(about_centre)

    def carrying(self, frame: str, load: pin.Inertia) -> Robot:
        """A copy whose `model` has `load`, which is expressed in `frame`, fixed to that frame."""
        loaded = copy.copy(self)
        loaded.model = self.model.copy()
        held = self.model.frames[self.frame(frame)]
        loaded.model.appendBodyToJoint(held.parentJoint, load, held.placement)
        return loaded

    def weighing(self, whole: pin.Inertia, state: State) -> Robot:
        """A copy whose root body is changed, so that its `locked_inertia` at `state` is `whole`."""
        change = whole.toDynamicParameters() - self.locked_inertia(state).toDynamicParameters()
        changed = copy.copy(self)
        changed.model = self.model.copy()
        root = self.model.inertias[1].toDynamicParameters() + change
        changed.model.inertias[1] = pin.Inertia.FromDynamicParameters(root)
        return changed

    def _check_masses(self, data: pin.Data) -> None:
        """Refuse a robot that some motion leaves without inertia, which would give NaN."""
        description = self.description
        massive = {name for name, link in description.links.items() if link.inertia.mass > 0}
        for joint in reversed(description.joints):  # A link counts what it carries.
            if joint.child in massive:
                massive.add(joint.parent)
        for start in (description.root, *(joint.child for joint in description.moving_joints)):
            if start not in massive:
                subtree = ", ".join(description.subtree(start))
                raise InputError(f"these links move but have no mass: {subtree}")
        q = self.neutral().q
        q[7:] += np.sin(np.arange(1, len(q) - 6))  # A pose in which no axes line up by chance.
        inertia = np.triu(pin.crba(self.model, data, q))
        scale = np.maximum(inertia.diagonal(), 1e-300) ** -0.5
        values, vectors = np.linalg.eigh(inertia * np.outer(scale, scale), UPLO="U")
        if values[0] < 1e-12:
            movers = [self.description.root] * 6 + [j.child for j in self.description.moving_joints]
            link = movers[int(np.argmax(np.abs(vectors[:, 0])))]
            raise InputError(
                f"the link '{link}' can move without inertia; give it mass and inertia"
            )


def _freedom(joint: Joint) -> pin.JointModel:
    """The joint's Pinocchio type. Those along a coordinate axis are faster than the general one."""
    for letter, axis in zip("XYZ", np.eye(3), strict=True):
        if (joint.axis == axis).all():
            return getattr(pin, f"JointModel{joint.kind[0].upper()}{letter}")()
    return getattr(pin, f"JointModel{joint.kind.capitalize()}Unaligned")(*joint.axis)
