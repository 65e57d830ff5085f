"""The on-board half of teleoperation: who has the arm, and what the operator's buttons do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

from orbitarm.estimation.observation import Hold, Observation
from orbitarm.mission.autopilot import Autopilot
from orbitarm.mission.base import OPERATOR_ABORT, Briefing, Mission, Orders, Request, Verdict
from orbitarm.mission.hindrances import Hindrances
from orbitarm.mission.jogging import Jog, Jogger
from orbitarm.mission.joystick import Joy, Joystick
from orbitarm.mission.joystick_maps import MODES, SELECTIONS, JoystickMap
from orbitarm.mission.link import Status
from orbitarm.mission.teleop_settings import TeleopParameters, arms_of, modes_of
from orbitarm.planning.reference import steerable_axes
from orbitarm.planning.trajectory import AXES

T = TypeVar("T")
_NOTICE = 3.0  # s for which a refusal is shown.
_LINGER = 0.5  # s for which a hindrance is shown after it has let go.
_JOLT = 0.3  # s for which a latch rumbles.
_STOPPING = 2.0  # s that an abort without a target allows for the stop.
_TIME_IS_UP = Verdict("completed", "completed", "the operator had the arm until the time was over")


class Selection:
    """The `mode`, the `arm` and the `joint` that the sticks act on."""

    def __init__(self, briefing: Briefing, parameters: TeleopParameters) -> None:
        belief = briefing.belief
        self._arms, self._modes = arms_of(belief.servicer), modes_of(belief)
        self.mode = parameters.mode or self._modes[0]
        self.arm = next(iter(self._arms), "")
        self.joint = self._arms[self.arm][0] if self.arm else -1
        self._grasps = (parameters.capture and parameters.capture.grasps) or {}
        roots = (f"{name}/{robot.description.root}" for name, robot in belief.targets.items())
        self._fallback = next(iter((*self._grasps.values(), *roots)), "")

    @property
    def grasp_frame(self) -> str:
        """The frame that gives the arm its target axes."""
        return self._grasps.get(self.arm, self._fallback)

    def change(self, button: str) -> str | None:
        """Act on one of `SELECTIONS`. Returns why not, if it cannot be done."""
        if not self.arm:
            return None if button == self.mode else "the servicer has no arm"
        if button in MODES and button not in self._modes:
            return "there is no target"
        if button in MODES or button == "next_mode":
            self.mode = button if button in MODES else _beside(self._modes, self.mode)
        elif button == "next_arm":
            self.arm = _beside(list(self._arms), self.arm)
            self.joint = self._arms[self.arm][0]
        else:
            step = 1 if button == "next_joint" else -1
            self.joint = _beside(self._arms[self.arm], self.joint, step)
        return None


class Pilot(Mission):
    """Jogs, or lets an `Autopilot` fly: on hand-over, after a latch, and for an abort."""

    def __init__(self, briefing: Briefing, parameters: TeleopParameters) -> None:
        super().__init__(briefing, parameters)
        chosen = parameters.joystick if isinstance(parameters.joystick, JoystickMap) else None
        self._joystick = Joystick(chosen, parameters.timeout)
        self._selection = Selection(briefing, parameters)
        self._hindrances = Hindrances(briefing.belief)
        self._jogger: Jogger | None = None
        self._autopilot: Autopilot | None = None
        self._state = "standby"
        self._paused = self._aborted = False
        self._closed: set[str] = set()
        self._holds: tuple[Hold, ...] | None = None
        self._capture: Verdict | None = None  # Of the target that is held, once it is at rest.
        self._notice = "", 0.0  # And until when it is shown.
        self._arrived: list[Joy] = []
        self._latched = self._measured = -math.inf
        self._stopped = math.inf

    def hear(self, messages: Iterable[Joy]) -> None:
        """Take what has come up the link, for the next step."""
        self._arrived += messages

    def request(self, request: Request) -> str | None:
        """A pause stops the arm and disregards the pad, except for its abort."""
        if request == "abort":
            self._aborted = True
        elif self._aborted:
            return "the mission is being aborted"
        elif self._autopilot:
            return self._autopilot.request(request)
        elif request == "start":
            return "the mission has started"
        elif self._paused == (request == "pause"):
            return "the mission is paused" if self._paused else "the mission is not paused"
        else:
            self._paused = not self._paused
        return None

    def step(self, observation: Observation) -> Orders:
        """The autopilot's orders while it has the arm, and otherwise the operator's."""
        self._notice_holds(observation)
        if observation.time >= self._measured + self.briefing.period - 1e-6:
            self._measured = observation.time
            self._hindrances.measure(observation)
        arrived, self._arrived = self._arrived, []
        for joy in arrived:
            for button in self._joystick.read(joy, observation.time):
                if refusal := self._press(button, observation):
                    self._notice = refusal, observation.time + _NOTICE
        if self._aborted and self._state != "abort":
            self._state = "abort"
            if self.parameters.capture:
                self._engage(observation).request("abort")
        return self._fly(observation) or self._jog(observation)

    def status(self, observation: Observation) -> Status:
        """How things stand after the step with this observation."""
        time, chosen, (notice, until) = observation.time, self._selection, self._notice
        gripper = "closed" if chosen.arm in self._closed else "open"
        if any(hold.end_effector == chosen.arm for hold in observation.holds):
            gripper = "latched"
        problem = "" if self._autopilot else self._joystick.problem(time)
        return Status(
            self._state,
            chosen.mode,
            chosen.arm,
            self.briefing.belief.servicer.joint_names[chosen.joint] if chosen.arm else "",
            chosen.grasp_frame,
            gripper,
            problem or (notice if time < until else ""),
            self._joystick.layout,
            1.0 if time < self._latched + _JOLT else self._hindrances.rumble(observation),
        )

    def _notice_holds(self, observation: Observation) -> None:
        before, self._holds = self._holds, observation.holds
        if before is None:  # A gripper that starts holding stays closed.
            self._closed = {hold.end_effector for hold in observation.holds}
        elif set(observation.holds) - set(before):
            self._latched = observation.time
            if self._state not in ("autonomous", "abort"):
                self._state, self._autopilot = "stabilise", None
                self._engage(observation)
        if not observation.holds:
            self._capture = None

    def _press(self, button: str, observation: Observation) -> str | None:
        """Act on a button. Returns why not, if it is refused."""
        if button in SELECTIONS:
            return self._selection.change(button)
        if button == "abort":
            return self.request("abort")
        if button in ("deadman", "fine"):
            return None
        if self._aborted or self._paused:
            return f"the mission is {'being aborted' if self._aborted else 'paused'}"
        if button == "hand_over":
            return self._hand_over(observation)
        if self._state == "autonomous":
            return "the capture has the gripper; take over first"
        if not (arm := self._selection.arm):
            return "the servicer has no arm"
        if button == "grasp":
            self._closed.add(arm)
        elif arm in self._closed:
            self._closed.remove(arm)
            self._autopilot = None
        return None

    def _hand_over(self, observation: Observation) -> str | None:
        if self._autopilot:
            self._autopilot = None
            self._closed = {hold.end_effector for hold in observation.holds}
        elif not self.parameters.capture:
            return "there is no grasp frame to capture"
        else:
            self._state = "stabilise" if observation.holds else "autonomous"
            self._engage(observation)
        return None

    def _engage(self, observation: Observation) -> Autopilot:
        if not self._autopilot:
            self._autopilot = Autopilot(self.briefing, self.parameters.capture, observation.holds)
            self._jogger, self._paused = None, False
        return self._autopilot

    def _fly(self, observation: Observation) -> Orders | None:
        """The autopilot's orders, unless there is none or it gives the arm back."""
        if not self._autopilot:
            return None
        orders = self._autopilot.step(observation)
        self._closed, verdict = set(orders.closed), orders.verdict
        if observation.holds and not self._aborted:
            self._state = "stabilise"
        if verdict and self._aborted:  # The capture may have been giving up for its own reason.
            return orders._replace(verdict=OPERATOR_ABORT)
        if not verdict or (verdict.succeeded and self.parameters.end_on_capture):
            return orders
        self._autopilot, self._capture = None, verdict if verdict.succeeded else None
        self._notice = verdict.reason, observation.time + _NOTICE
        return None

    def _jog(self, observation: Observation) -> Orders:
        time, chosen = observation.time, self._selection
        motion = None if self._paused or self._aborted else self._joystick.motion(time)
        jog = motion and Jog(chosen.mode, chosen.arm, chosen.joint, chosen.grasp_frame, motion)
        self._jogger = jogger = self._jogger or Jogger(self.briefing, self.parameters, observation)
        reference, closed = jogger.reference(observation, jog or None), tuple(sorted(self._closed))
        if self._aborted:
            self._stopped = min(self._stopped, time + _STOPPING + self.parameters.ramp)
            if time >= self._stopped or self.out_of_time(observation):
                return Orders("aborted", reference, closed, OPERATOR_ABORT)
            return Orders("stop", reference, closed)
        self._state = "paused" if self._paused else "jog" if jog else "standby"
        if jog and time == self._measured and (reason := self._hindrance(observation, jog, jogger)):
            self._notice = reason, time + _LINGER
        if self.out_of_time(observation):
            return Orders("done", reference, closed, self._capture or _TIME_IS_UP)
        return Orders(self._state, reference, closed)

    def _hindrance(self, observation: Observation, jog: Jog, jogger: Jogger) -> str:
        asked = {axis for axis, share in zip(AXES, jog.motion, strict=True) if share}
        mode = self.briefing.base_modes.transfer
        if jog.mode == "base" and asked - set(steerable_axes(mode)):
            return f"in the base mode {mode}, the base cannot move that way"
        axes = jogger.axes(jog) if jog.mode.endswith("_axes") else ()
        if jogger.held_back:
            return self._hindrances.reason(observation, jog, axes)
        return self._hindrances.lameness(jog.arm) if axes and jogger.lame else ""


def _beside(choices: Sequence[T], present: T, step: int = 1) -> T:
    return choices[(choices.index(present) + step) % len(choices)]
