"""Compliant contact with friction between collision shapes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.model.pairs import gripper_links
from orbitarm.model.scene import Scene
from orbitarm.plant.elements import ForceElement, Stage
from orbitarm.plant.manifold import Manifold, manifold
from orbitarm.plant.proximity import Proximity

_FREQUENCY = 100.0  # rad/s, of the contact's effective mass on the default stiffness.
_DAMPING_RATIO = 0.3  # Of the default damping.
_HARDENING = 100.0  # The stiffness gained at twice the depth that the shapes allow.
_ACCURATE = 0.2  # rad of the contact's oscillation in one step, while its depth changes.
_STABLE = 2.0  # The fastest mode's rate times the step. The integrator bears 2.78.
_LANDING = 0.01  # rad of that oscillation, within which a step ends at the first touch.
_ONES = np.ones(3)  # A product with it sums rows faster than `sum` does.


class Material(NamedTuple):
    """A contact's spring (N/m), damper (N s/m) and Coulomb friction. None scales with the mass."""

    stiffness: float | None = None
    damping: float | None = None
    friction: float = 0.3


class Contact(ForceElement):
    """Pushes apart the shapes that `proximity` finds near.

    `forces` has the force between each two links that touch, in N, at the start of the latest
    step, and `peaks` the greatest so far.
    """

    def __init__(self, scene: Scene, proximity: Proximity, material: Material) -> None:
        self._proximity, self._material = proximity, material
        self._grippers = {name: gripper_links(scene, name) for name in scene.servicer.ports}
        self._touches: dict[int, _Touch] = {}
        self._prepared: Array | None = None
        self.forces: dict[tuple[str, str], float] = {}
        self.peaks: dict[tuple[str, str], float] = {}

    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """Find what touches, and let friction slip."""
        proximity = self._proximity
        if not proximity.near and not self._touches:
            return None
        self._touches = {
            row: self._touches.get(row) or _Touch(proximity, row, self._material, self._grippers)
            for row in proximity.near
        }
        self._prepared = stage.q
        steps = [touch.prepare(stage) for touch in self._touches.values()]
        totals: dict[tuple[str, str], Array] = {}
        for row, touch in self._touches.items():
            if touch.wrench is not None:
                links = proximity.links[row]
                totals[links] = totals.get(links, 0.0) + touch.wrench[:3]
        self.forces = {links: norm(force) for links, force in totals.items()}
        for links, force in self.forces.items():
            self.peaks[links] = max(force, self.peaks.get(links, 0.0))
        return min(steps, default=None)

    def act(self, stage: Stage) -> None:
        """Equal and opposite wrenches on each two bodies that touch."""
        moved = stage.q is not self._prepared
        if moved:
            self._proximity.place(stage.q)
        for touch in self._touches.values():
            wrench = touch.evaluate(stage) if moved else touch.wrench
            if wrench is not None:
                stage.push(touch.second, wrench, touch.first)
                for end_effector, sign in touch.sensors:
                    stage.feel(end_effector, sign * wrench)


class _Springs(NamedTuple):
    """A contact's points that press: each one's share of the spring, and its state."""

    points: Array
    normals: Array
    shares: Array
    pressing: Array  # N
    strains: Array  # m, along the surface.
    wrench: Array


class _Touch:
    """Two shapes that are near. `wrench` is that on the `second` body at the start of the step.

    Friction is a spring along the surface, which slips at Coulomb's limit (Cundall and Strack, "A
    discrete numerical model for granular assemblies", 1979). So what sticks does not creep.
    """

    def __init__(
        self, proximity: Proximity, row: int, material: Material, grippers: dict[str, set[str]]
    ) -> None:
        self._proximity, self._row, self._material = proximity, row, material
        a, b = (proximity.solids[index] for index in proximity.rows[row])
        self.first, self.second = a.body, b.body
        signs = {name: (b.link in links) - (a.link in links) for name, links in grippers.items()}
        self.sensors = [(name, sign) for name, sign in signs.items() if sign]
        # Four times as deep, the shortest way out would lead through the other shape.
        self._deepest = proximity.skins[row] / 2 or sum(_thickness(s.geometry) for s in (a, b)) / 8
        self._stiffness = self._damping = self._began = 0.0
        self._stuck: pin.SE3 | None = None  # The second body in the first, were there no strain.
        self.wrench: Array | None = None

    def prepare(self, stage: Stage) -> float:
        """Update the memory, and return the longest step."""
        self._found = manifold(self._proximity, self._row)
        self._poses = poses = stage.pose(self.first), stage.pose(self.second)
        found = self._beyond_overlap(self._found)
        deepest = found.depths.argmax()
        depth, normal = float(found.depths[deepest]), found.normals[deepest]
        level = found.points[found.depths > depth - 0.5 * abs(depth) - 1e-9]
        centre = level.sum(0) / len(level)
        axis = np.concatenate((normal, cross(centre, normal)))
        mobility = stage.mobility(self.first, self.second)
        if mobility.trace() < 1e-20:  # Neither body can move, as with a fixed base on a floor.
            self._stiffness, self.wrench = 0.0, None
            return math.inf
        mass = 1 / max(axis.dot(mobility).dot(axis), 1e-12)
        closing = -axis.dot(self._twist(stage))
        if depth <= 0 or not self._stiffness:
            self._choose_spring(mass, closing)
            self._began = stage.time
        springs = self._springs(stage, poses, found)
        self.wrench = springs and springs.wrench
        self._slip(springs)

        excess = max(depth / self._deepest - 1, 0.0)
        stiffness = self._stiffness * (1 + _HARDENING * excess * (3 * excess + 2))
        frequency = math.sqrt(stiffness / mass)
        points, shares = level, np.full(len(level), 1 / len(level))
        if springs:
            points, shares = springs.points, springs.shares
        lightest = _lightest_mode(mobility, points, shares)
        step = _STABLE / max(math.sqrt(stiffness / lightest), self._damping / lightest)
        fresh = (stage.time - self._began) * frequency < 2 * math.pi
        if abs(closing) > 0.02 * frequency * abs(depth) or (fresh and depth > 0):
            step = min(step, _ACCURATE / max(frequency, self._damping / mass))
        gap, speed = max(-depth, 0.0), self._proximity.speeds[self._row]
        if gap:
            step = max(step, gap / speed)
        if depth <= 0 and closing * step > gap + 1e-12:
            step = min(step, max(gap / closing, _LANDING / frequency))
        return min(step, (gap + self._deepest) / speed)

    def evaluate(self, stage: Stage) -> Array | None:
        """The wrench on the second body, once the shapes are placed."""
        if not self._stiffness:
            return None
        poses = stage.pose(self.first), stage.pose(self.second)
        if self._found.face is None:
            found = manifold(self._proximity, self._row)
        else:
            found = self._found.moved(
                [a * b.inverse() for a, b in zip(poses, self._poses, strict=True)]
            )
        springs = self._springs(stage, poses, self._beyond_overlap(found))
        return springs and springs.wrench

    def _beyond_overlap(self, found: Manifold) -> Manifold:
        overlap = self._proximity.overlaps[self._row]
        return found._replace(depths=found.depths - overlap) if overlap else found

    def _twist(self, stage: Stage) -> Array:
        return (stage.jacobian(self.second) - stage.jacobian(self.first)).dot(stage.v)

    def _choose_spring(self, mass: float, closing: float) -> None:
        """The material's spring, or a stiffer one if this blow would go too deep."""
        stiffness, damping, _ = self._material
        needed = mass * (max(closing, 0.0) / self._deepest) ** 2
        self._stiffness = max(stiffness or mass * _FREQUENCY**2, needed)
        critical = 2 * math.sqrt(self._stiffness * mass)
        self._damping = _DAMPING_RATIO * critical if damping is None else damping

    def _springs(self, stage: Stage, poses: Sequence[pin.SE3], found: Manifold) -> _Springs | None:
        points, normals, depths, _ = found
        listed = depths.tolist()
        if max(listed) <= 0:
            return None
        if min(listed) <= 0:
            inside = depths > 0
            points, normals, depths = points[inside], normals[inside], depths[inside]
        # The points share one spring, so its stiffness does not depend on how many they are.
        shares = depths / sum(depths.tolist())
        excess = max(max(listed) / self._deepest - 1, 0.0)
        elastic = self._stiffness * (1 + _HARDENING * excess**2) * shares.dot(depths)
        damping = self._damping
        twist = self._twist(stage)
        velocities = twist[:3] - points.dot(pin.skew(twist[3:]))
        opening = (velocities * normals).dot(_ONES)
        pressing = shares * np.maximum(elastic - damping * opening, 0.0)
        forces, strains = pressing[:, None] * normals, np.zeros(points.shape)
        if self._material.friction:
            if self._stuck is not None:
                back = poses[0] * self._stuck * poses[1].inverse()
                strains = points - points.dot(back.rotation.T) - back.translation
                strains -= (strains * normals).dot(_ONES)[:, None] * normals
            sliding = velocities - opening[:, None] * normals
            drag = shares[:, None] * (self._stiffness * strains + damping * sliding)
            forces -= _at_most(drag, self._material.friction * pressing)
        wrench = np.concatenate((forces.sum(0), _moment(points, forces)))
        return _Springs(points, normals, shares, pressing, strains, wrench)

    def _slip(self, springs: _Springs | None) -> None:
        """Keep as much of the strain as friction bears, as one shift and one twist."""
        if springs is None or not self._material.friction:
            self._stuck = None
            return
        points, normals, shares, pressing, strains, _ = springs
        strains = _at_most(strains, self._material.friction * pressing / (self._stiffness * shares))
        centre, normal = shares.dot(points), shares.dot(normals)
        arms = shares[:, None] * (points - centre)
        twist = _moment(arms, strains).dot(normal) / ((arms * (points - centre)).sum() + 1e-12)
        turn = pin.exp3(-twist * normal)
        back = pin.SE3(turn, centre - turn.dot(centre) - shares.dot(strains))
        self._stuck = self._poses[0].actInv(back * self._poses[1])


def _lightest_mode(mobility: Array, points: Array, shares: Array) -> float:
    """The least mass that the points meet in pressing, rocking or sliding, or a little less."""
    centre = shares.dot(points)
    arms = points - centre
    spread = (arms.T * shares).dot(arms)
    modes = pin.Inertia(1.0, centre, spread.trace() * np.eye(3) - spread).matrix().dot(mobility)
    for _ in range(3):  # The trace of a high power is ruled by the greatest eigenvalue.
        modes = modes.dot(modes)
    return max(float(modes.trace()), 1e-96) ** -0.125


def _at_most(vectors: Array, lengths: Array) -> Array:
    present = np.sqrt((vectors * vectors).dot(_ONES)) + 1e-300
    return vectors * (np.minimum(lengths, present) / present)[:, None]


def _moment(points: Array, forces: Array) -> Array:
    (_, xy, xz), (yx, _, yz), (zx, zy, _) = points.T.dot(forces).tolist()
    return np.array([yz - zy, zx - xz, xy - yx])


def _thickness(shape: coal.CollisionGeometry) -> float:
    return float((shape.aabb_local.max_ - shape.aabb_local.min_).min())
