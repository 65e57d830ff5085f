"""What a plan is made against: the targets' future, and the margins that a motion must keep."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import Belief, Frames
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array
from orbitarm.model.distances import Distances
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.state import FrameState, State
from orbitarm.planning.forecast import Forecast
from orbitarm.planning.path import Path
from orbitarm.planning.reference import Reference
from orbitarm.planning.rehearsal import Rehearsal

_MOST_SPEED = 0.85  # Shares of the limits that a plan may take. The rest is left for feedback.
_MOST_EFFORT = 0.8
_MOST_MISS = 0.005
_LEAST_DEXTERITY = 0.05
_LEEWAY = 1.15
_JOINT_MARGIN = 0.02  # Of a joint's range, which for an angle counts as half a turn at most.


class Leg(NamedTuple):
    """A part of a plan: in `phase`, from `start` to `end`, the controller follows `reference`."""

    phase: str
    start: float
    end: float
    reference: Reference


class Surveyor:
    """The parts of planning that hold for a whole run.

    Legs begin and end on multiples of `period`. `clearance` is the gap, in m, that plans keep,
    except from the `unplanned` links and between targets, which no plan can move.
    """

    def __init__(
        self, belief: Belief, period: float, clearance: float, unplanned: Collection[str] = ()
    ) -> None:
        self.belief, self.period, self.clearance = belief, period, clearance
        self.robot = belief.servicer
        self.scene = Scene(belief.servicer, belief.targets)
        self.distances = Distances(self.scene, belief.pairs)
        self.frames = Frames(self.robot)
        own = self.robot.description.links
        self.ignored = [
            a not in own or a in unplanned or b in unplanned for a, b in belief.pairs.checked
        ]

    def whole_periods(self, duration: float) -> float:
        """`duration` rounded up to a multiple of the period, and to one period at least."""
        return max(1, math.ceil(duration / self.period - 1e-6)) * self.period

    def scene_q(self, observation: Observation) -> Array:
        """The scene's coordinates, as observed."""
        return self.scene.join((observation.servicer, *observation.targets.values()))[0]


class Outlook:
    """The future as seen at one observation. Stations move at `drift`, the first target's velocity.

    `margins` has the gap that each pair of links must keep. A pair that is closer already, or that
    the grasp itself brings closer, need only keep half of that distance.
    """

    def __init__(self, surveyor: Surveyor, observation: Observation, lead: str) -> None:
        self.surveyor, self.robot = surveyor, surveyor.robot
        self.belief = belief = surveyor.belief.informed(observation)
        self.forecasts = {
            name: Forecast(belief.targets[name], state, observation.time, belief.orbit)
            for name, state in observation.targets.items()
        }
        self.lead = self.forecasts[lead]
        self.drift = self.lead.drift
        gaps = surveyor.distances.measure(surveyor.scene_q(observation))
        self.margins = np.minimum(surveyor.clearance, gaps / 2)
        self.margins[surveyor.ignored] = -np.inf
        self._leeway = 1.0
        joints, now = self.robot.joints, observation.servicer.joints
        margin = _JOINT_MARGIN * np.minimum(joints.upper - joints.lower, np.pi)
        self._lower = np.minimum(joints.lower + margin, now - 1e-3)
        self._upper = np.maximum(joints.upper - margin, now + 1e-3)

    def relax(self, margins: Array) -> None:
        """Ask a little less than a search with `margins`, so its plan survives small errors."""
        self.margins, self._leeway = margins / _LEEWAY**2, _LEEWAY
        joints = self.robot.joints
        self._lower, self._upper = (
            (self._lower + joints.lower) / 2,
            (self._upper + joints.upper) / 2,
        )

    def rehearse(self, leg: Leg, state: State, longest_step: float = np.inf) -> Path:
        """How the servicer moves through `leg` from `state`."""
        rehearsal = Rehearsal(self.robot, self.forecasts, leg.reference, state)
        return rehearsal.play(leg.start, leg.end, longest_step)

    def rehearse_all(self, legs: Iterable[Leg], state: State) -> list[Path]:
        """How it moves through one leg after another."""
        paths: list[Path] = []
        for leg in legs:
            paths.append(self.rehearse(leg, paths[-1].final if paths else state))
        return paths

    def fixture(self, hold: Hold, time: float) -> FrameState:
        """The motion of the grasp frame of `hold`."""
        return self.forecasts[hold.target].frame(hold.grasp_frame, time)

    def scene_q(self, time: float, q: Array) -> Array:
        """The scene's coordinates with the servicer at `q`."""
        return np.concatenate((q, *(forecast.q(time) for forecast in self.forecasts.values())))

    def allow_for_grasp(self, holds: Iterable[Hold], time: float, q: Array) -> None:
        """Lower the margins between grippers and targets to what the grasp at `q` leaves.

        On a compact wrist, the link before the gripper cannot keep away from the fixture either.
        """
        gaps = self.surveyor.distances.measure(self.scene_q(time, q))
        description, dockings = self.robot.description, self.surveyor.belief.pairs.dockings
        fixtures = {fixture for docking in dockings for _, fixture in docking.pairs}
        for hold in holds:
            path = description.path_to(self.robot.ports[hold.end_effector].link)
            bodies = [joint.child for joint in path if joint.kind != "fixed"] or [description.root]
            gripper, wrist = description.subtree(bodies[-1]), description.subtree(bodies[-2:][0])
            for row, (first, second) in enumerate(self.surveyor.distances.pairs):
                near = first in (wrist if second in fixtures else gripper)
                if near and second.startswith(f"{hold.target}/") and gaps[row] > 0:
                    self.margins[row] = min(self.margins[row], gaps[row] / 2)

    def strain(self, path: Path) -> str | None:
        """Why the servicer cannot follow `path` with room to spare, if it cannot."""
        leeway = self._leeway
        if path.miss > _MOST_MISS * leeway or path.dexterity < _LEAST_DEXTERITY / leeway:
            return "the arm cannot follow the fixture for long enough"
        if self.overrun(path):
            return "a joint would reach its stop"
        if path.speed_share > _MOST_SPEED * leeway:
            return "a joint would have to move too fast"
        if path.effort_share > _MOST_EFFORT * leeway:
            return "an actuator would need too much effort"
        return None

    def overrun(self, path: Path) -> float:
        """How far `path` takes a joint into the margin before its stop."""
        joints = path.q[:, 7:]
        return float(np.max([self._lower - joints, joints - self._upper], initial=0.0))

    def obstruction(self, path: Path, held: Mapping[str, str] | None = None) -> str | None:
        """Which links come too close along `path`, if any. `held` maps targets to grippers."""
        place = self._carrying(path, held) if held else self.scene_q
        for time, q in zip(path.times, path.q, strict=True):
            if cause := self.crowding(place(time, q)):
                return cause
        return None

    def crowding(self, scene_q: Array) -> str | None:
        """Which links are too close at the scene's coordinates, if any."""
        pair = self.surveyor.distances.too_close(scene_q, self.margins)
        return pair and " would come too close to ".join(pair)

    def least_spare(self, path: Path) -> float:
        """The least gap along `path` beyond the margins, in m. It is negative where they break."""
        measure = self.surveyor.distances.measure
        rows = zip(path.times, path.q, strict=True)
        return min((measure(self.scene_q(*row)) - self.margins).min(initial=np.inf) for row in rows)

    def way_out(self, time: float, q: Array) -> Array:
        """The shift that takes the servicer from `q` out of the spheres that the targets sweep."""
        distances, scene_q = self.surveyor.distances, self.scene_q(time, q)
        corners = distances.corners(scene_q, SERVICER)
        away = q[:3] - self.lead.centre(time)
        away /= np.linalg.norm(away) + 1e-12
        needed = 0.0
        for name, forecast in self.forecasts.items():
            centre = forecast.centre(time)
            radius = distances.radius(scene_q, name, centre) + 2 * self.surveyor.clearance
            if np.linalg.norm(corners - centre, axis=1).min() < radius + self.robot.reach:
                needed = max(needed, radius - ((corners - centre) @ away).min())
        return needed * away

    def _carrying(self, path: Path, held: Mapping[str, str]) -> Callable[[float, Array], Array]:
        """Like `scene_q`, with the held targets fixed to their grippers from the path's start."""
        members = self.surveyor.scene.members

        def gripper(q: Array, target: str) -> pin.SE3:
            return self.surveyor.frames.moving(State(q, path.v[0]), held[target]).pose

        first = self.scene_q(path.times[0], path.q[0])
        grips = {
            target: gripper(path.q[0], target).actInv(
                pin.XYZQUATToSE3(first[members[target].q][:7])
            )
            for target in held
        }

        def place(time: float, q: Array) -> Array:
            scene_q = self.scene_q(time, q)
            for target, grip in grips.items():
                scene_q[members[target].q][:7] = pin.SE3ToXYZQUAT(gripper(q, target) * grip)
            return scene_q

        return place
