"""All filters together: measurements go in, and an observation comes out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pinocchio as pin

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.measurements import DataSheets, Measurements, Reading
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.estimation.pose_filter import Prior, Viewpoint
from orbitarm.estimation.scales import Scales
from orbitarm.estimation.servicer import ServicerFilter
from orbitarm.estimation.target import Target
from orbitarm.estimation.weighing import Fit, Weighing
from orbitarm.linalg import Array
from orbitarm.model.state import State


class Knowledge(NamedTuple):
    """What the filters are told beforehand.

    `joints` has the configuration of each target that is to be filtered, `tolerance` is the share
    by which the servicer's masses may be off, and an `anchored` base cannot move.
    """

    belief: Belief
    sheets: DataSheets
    period: float
    prior: Prior
    joints: Mapping[str, Array]
    tolerance: float = 0.0
    anchored: bool = False


class Estimator:
    """Call `observe` at the start of each period, and `predict` at its end."""

    def __init__(self, knowledge: Knowledge) -> None:
        belief, sheets, period, prior, joints, _, anchored = self._knowledge = knowledge
        self.servicer = ServicerFilter(belief.servicer, sheets, period, belief.orbit, anchored)
        tilt = float(sheets.navigation.bias[1]) if sheets.navigation else 0.0
        self.targets = {
            name: Target(belief.targets[name], each, prior, sheets.target_pose, belief.orbit, tilt)
            for name, each in joints.items()
            if sheets.target_pose
        }
        self._model, self._data = belief.servicer.model, belief.servicer.model.createData()
        self._grippers: dict[str, Hold] = {}  # The first hold on each held target.
        self._scales: Scales | None = None
        self._weighed: dict[str, Fit] = {}  # From the holds that are over.
        self.prior, self.believed_mass = prior, belief.servicer.mass
        self._latest = Observation(0.0, self.servicer.state, {}, (), {})

    def predict(self, period: float, forces: Array) -> None:
        """Take the base wrench and the joint efforts that are believed to have acted."""
        if self._scales:
            self._scales.push(period, forces[:6])
        self.servicer.predict(period, forces)

    def observe(self, measured: Measurements) -> Observation:
        """Take what has arrived, and say what is known now."""
        time, holds, before = measured.time, measured.holds, self._latest
        self.servicer.correct(measured)
        if measured.target_pose:
            self._see(measured.target_pose)
        for target in self.targets.values():
            if target.grip is None and target.stale(time):
                target.renew(time, self.viewpoint(time))
        if reloaded := holds != before.holds:
            self._regrip(time, holds)
        elif self._scales and measured.navigation:
            reloaded = self._scales.take(time, measured.navigation)
        own = self.servicer.state
        self._latest = Observation(
            time,
            own,
            self.target_states(time, own, measured.known),
            holds,
            measured.wrist.value if measured.wrist else before.wrenches,
            {name: target.estimate(time) for name, target in self.targets.items()},
        )
        if reloaded:
            self._load(self._latest)
        return self._latest

    def target_states(
        self, time: float, own: State, known: Mapping[str, State]
    ) -> dict[str, State]:
        """All targets' states at a `time` within the present period."""
        states = {}
        for name in self._knowledge.belief.targets:
            if (target := self.targets.get(name)) is None:
                states[name] = known[name]
            elif target.grip is None:
                states[name] = target.coasting(time)
            else:
                states[name] = target.carried(*self._gripper(own, self._grippers[name]))
        return states

    def weighed(self, target: str) -> Fit | None:
        """The newest fit that has this target's mass, if there is any."""
        fit = self._scales.fit() if self._scales and target in self._scales.targets else None
        return fit or self._weighed.get(target)

    def viewpoint(self, time: float) -> Viewpoint:
        """The base at the start of a recent period."""
        pose, navigation = self.servicer.at(time).world_from_root, self.servicer.navigation
        if navigation is None:
            return Viewpoint(pose)
        return Viewpoint(pose, *navigation.variances(time))

    def _see(self, reading: Reading) -> None:
        time, sheets = reading.time, self._knowledge.sheets
        own, viewpoint = self.servicer.at(time), self.viewpoint(time)
        if sheets.navigation and sheets.target_pose:
            # The navigation's error is slow, so many poses share it. At low frequencies it is as
            # strong as the raw noise.
            share = sheets.navigation.interval / sheets.target_pose.interval
            position, angle = (share * sheets.navigation.noise[:2] ** 2).tolist()
            viewpoint = Viewpoint(viewpoint.pose, viewpoint[1] + position, viewpoint[2] + angle)
        for name, seen in reading.value.items():
            target = self.targets[name]
            if target.grip is None:
                target.see(time, seen, viewpoint, own.linear_velocity)
            else:
                gripper, _ = self._gripper(own, self._grippers[name])
                target.see_held(gripper.actInv(viewpoint.pose * seen))

    def _regrip(self, time: float, holds: tuple[Hold, ...]) -> None:
        own, grippers = self.servicer.state, {hold.target: hold for hold in reversed(holds)}
        for name, target in self.targets.items():
            old, new = self._grippers.get(name), grippers.get(name)
            if old and old != new:
                target.release(time, target.carried(*self._gripper(own, old)))
                target.renew(time, self.viewpoint(time))
            if new and old != new:
                target.grasp(time, self._gripper(own, new)[0], new.grasp_frame)
        if grippers != self._grippers:
            self._grippers = grippers
            self._weigh_afresh(time)

    def _weigh_afresh(self, time: float) -> None:
        """Begin with what is held now. A fixed base takes up any momentum, and tells nothing."""
        if self._scales and (fit := self._scales.fit()):
            self._weighed.update(dict.fromkeys(fit.payloads, fit))
        belief, sheets, _, _, _, tolerance, anchored = self._knowledge
        held = {
            name: (target.payload(), self._grippers[name].end_effector, target.grip)
            for name, target in self.targets.items()
            if target.grip is not None
        }
        self._scales = None
        if held and not anchored:
            weighing = Weighing(belief.servicer, held, tolerance, sheets.navigation, belief.orbit)
            targets = {name: self.targets[name] for name in held}
            self._scales = Scales(weighing, self.servicer, targets, time)

    def _load(self, observation: Observation) -> None:
        """Predict the servicer with what it holds."""
        belief, holds = self._knowledge.belief.informed(observation), observation.holds
        pairs = ((self._grippers[hold.target].end_effector, hold.end_effector) for hold in holds)
        loaded = belief.loaded_servicer(observation.servicer, observation.targets, holds)
        self.servicer.carry(loaded, [pair for pair in pairs if pair[0] != pair[1]])

    def _gripper(self, own: State, hold: Hold) -> tuple[pin.SE3, pin.Motion]:
        model, data = self._model, self._data
        frame = self._knowledge.belief.servicer.frames[hold.end_effector]
        pin.forwardKinematics(model, data, own.q, own.v)
        return pin.updateFramePlacement(model, data, frame), pin.getFrameVelocity(
            model, data, frame
        )
