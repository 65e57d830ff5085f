"""The one look-ahead for contact and scoring: which shapes could touch within the next step.

Each pair of shapes has a lower bound on its distance, which falls at a bound on the pair's speed.
Only the pairs whose bound is used up are measured, and between two looks nothing is computed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import coal
import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.pairs import PairFilter, in_final_approach
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.solids import SolidPairs
from orbitarm.model.speed_bounds import LONGEST_BLIND_TIME, SpeedBounds

MESH_SKIN = 0.002  # m. A mesh has no inside, so it is touched from this far away.
_MARGIN = 5e-4  # m, for what a sudden acceleration adds within one step.
_CORRIDOR_TRAVEL = 0.02  # m that a gripper may move before its final approach is confirmed again.
_MOST_MESH_POINTS = 256


class Proximity:
    """Watches the filter's checked and intended pairs, with one row for each pair of `solids`.

    After a look, `near` has the rows that could touch in the next step. Their `gaps`, which are
    distances less `skins`, are exact, and `speeds` bound how fast those change. `clearance` is the
    least distance of a checked pair, and `outer_clearance` the least between the servicer and
    another body. `overlaps` has the depth that a pair brought with it from the start or from an
    exemption. Nothing touches before `safe_until`, at the velocities that the look `foresaw`.
    `watchers` hear of every look.
    """

    def __init__(self, scene: Scene, pairs: PairFilter) -> None:
        self._scene, shapes = scene, SolidPairs(scene, [*pairs.checked, *pairs.intended])
        self._geometry, self._data, sides = shapes.geometry, shapes.data, shapes.sides
        self.solids, self.rows, self.placed = shapes.solids, shapes.rows, shapes.placed
        self.place, self.separation = shapes.place, shapes.separation
        self.links = [(a.link, b.link) for a, b in sides]
        meshed = [any(isinstance(s.geometry, coal.BVHModelBase) for s in two) for two in sides]
        self.skins = MESH_SKIN * np.array(meshed, float)
        for index in np.flatnonzero(meshed).tolist():
            request = self.placed.collisionRequests[index]
            request.security_margin, request.num_max_contacts = MESH_SKIN, _MOST_MESH_POINTS
            request.enable_contact, request.distance_upper_bound = True, 2 * MESH_SKIN

        self.checked = np.array([links not in pairs.intended for links in self.links], bool)
        outer = np.array([(a.member == SERVICER) != (b.member == SERVICER) for a, b in sides], bool)
        self._groups = np.where([self.checked, self.checked & outer], self.skins, np.inf)
        self._dockings = {
            (d.end_effector, d.grasp_frame): np.flatnonzero([x in d.pairs for x in self.links])
            for d in pairs.dockings
            if d.pairs
        }
        self._bounds = SpeedBounds(scene, sides)
        self._held: set[tuple[str, str]] = set()

        self.gaps = np.full(len(sides), -1e9)  # So that the first look measures them all.
        self.speeds, self.overlaps = np.zeros(len(sides)), np.full(len(sides), np.inf)
        self.near: list[int] = []
        self.clearance = self.outer_clearance = np.inf
        self.watchers: list[Callable[[float], None]] = []
        self._nearest = [0, 0]
        self._looked, self.safe_until = 0.0, -np.inf
        self._v, self._leeway = [0.0] * scene.model.nv, 0.0

    def hold(self, holds: Iterable[Hold]) -> None:
        """Exempt these grippers from their fixtures, however they turn."""
        self._held = {(hold.end_effector, f"{hold.target}/{hold.grasp_frame}") for hold in holds}
        self.safe_until = -np.inf

    def update(self, time: float, q: Array, v: Array, horizon: float) -> None:
        """Look, unless the latest look shows that nothing can touch within `horizon` seconds."""
        if time + horizon > self.safe_until or math.dist(v.tolist(), self._v) > self._leeway:
            self.look(time, q, v, horizon)

    def foresaw(self, velocities: Array) -> bool:
        """Whether the latest look allows for each of these v, one in each row."""
        return bool(((velocities - self._v) ** 2).sum(1).max() <= self._leeway**2)

    def look(self, time: float, q: Array, v: Array, horizon: float) -> None:
        """Bring the public attributes up to date."""
        if not self.rows:
            self.safe_until = self._leeway = np.inf
            return
        self.place(q)
        self._v, self._leeway = v.tolist(), self._bounds.leeway(v)
        speeds = self._bounds.speeds(q, v, self._leeway)
        gaps = self.gaps = self.gaps - np.maximum(speeds, self.speeds) * (time - self._looked)
        self.speeds, self._looked = speeds, time
        exempt = self._exemptions()
        groups = self._groups + np.where(exempt, np.inf, 0.0)

        # Last time's nearest pairs bound the clearances, so few others can undercut them.
        self._measure(self._nearest)
        bounds = (gaps + groups)[(0, 1), self._nearest]
        reach = speeds * horizon + _MARGIN
        # Measuring a pair costs far less than the early look that its stale bound would cause.
        pressing = (gaps < reach + speeds * LONGEST_BLIND_TIME) & (exempt < np.inf)
        due = (gaps + groups < bounds[:, None]).any(0) | pressing
        self._measure(due.nonzero()[0].tolist())
        scored = gaps + groups
        self._nearest = scored.argmin(1).tolist()
        self.clearance, self.outer_clearance = scored[(0, 1), self._nearest].tolist()

        self.overlaps = np.where(exempt, np.inf, np.minimum(self.overlaps, np.maximum(-gaps, 0)))
        free = np.where(exempt, np.maximum(gaps, exempt), gaps)
        self.near = ((gaps < reach) & (exempt == 0)).nonzero()[0].tolist()
        self.safe_until = time + min(((free - _MARGIN) / speeds).min(), LONGEST_BLIND_TIME)
        for watcher in self.watchers:
            watcher(time)

    def mesh_contacts(self, row: int) -> list[coal.Contact]:
        """One contact for each triangle that is within the skin of the row's other shape."""
        pin.computeCollision(self._geometry, self.placed, row)
        return list(self.placed.collisionResults[row].getContacts())

    def _measure(self, rows: list[int]) -> None:
        self.gaps[rows] = [self.separation(row).min_distance for row in rows] - self.skins[rows]

    def _exemptions(self) -> Array:
        """For each row, the travel over which it is taken to be exempt: 0 where it is not."""
        model, frames = self._scene.model, self._scene.frames
        exempt = np.zeros(len(self.rows))
        for docking, rows in self._dockings.items():
            gripper, fixture = (
                pin.updateFramePlacement(model, self._data, frames[name]) for name in docking
            )
            if docking in self._held:
                exempt[rows] = np.inf
            elif in_final_approach(fixture.actInv(gripper)):
                exempt[rows] = np.maximum(exempt[rows], _CORRIDOR_TRAVEL)
        return exempt
