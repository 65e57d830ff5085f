"""The mission `teleop`: an operator flies the arm with a joystick, through the ground link.

The division into operator, relay and on-board mission follows Wang, "Constrained Model Predictive
Control for Real-Time Tele-Operation Motion Planning" (2015).
"""

from __future__ import annotations

from collections import deque

from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import BaseModes, Briefing, Mission, Orders, Request
from orbitarm.mission.joy_recording import JoyRecording, as_on_the_wire
from orbitarm.mission.joystick import Joy
from orbitarm.mission.link import DOWN, UP, Channel, Status, Telemetry, Traffic
from orbitarm.mission.pilot import Pilot
from orbitarm.mission.teleop_settings import TeleopParameters


class Teleop(Mission):
    """Follows an operator's joystick, through a ground link.

    This is the ground's end: `send` takes joy, and `Orders.traffic` has what comes back.
    """

    Parameters = TeleopParameters
    default_base_modes = BaseModes("free_flying", "free_floating", "free_flying")
    path_keys = ("joy", "joystick")
    interval = 0.01

    def __init__(self, briefing: Briefing, parameters: TeleopParameters) -> None:
        super().__init__(briefing, parameters)
        self._pilot = Pilot(briefing, parameters)
        self._up = Channel[tuple[float, Joy]](parameters.link, briefing.seed, UP)
        self._down = Channel[Telemetry](parameters.link, briefing.seed, DOWN)
        recording = parameters.joy
        with located("joy"):
            self._recorded = deque(
                recording.messages() if isinstance(recording, JoyRecording) else ()
            )
        self._outbox: list[Joy] = []
        self._heard: float | None = None
        self._status: Status | None = None
        self._frames = 0  # Of telemetry, that have been due.

    @classmethod
    def tune(cls, parameters: TeleopParameters, belief: Belief) -> TeleopParameters:
        """The tip's speed scales with the reach, and the files that are named are read."""
        return parameters.filled(belief)

    def send(self, joy: Joy) -> None:
        """Put a message on the link at the next step. A repetition within a step counts once."""
        if [joy := as_on_the_wire(joy)] != self._outbox[-1:]:
            self._outbox.append(joy)

    def request(self, request: Request) -> str | None:
        """Requests belong to the simulator, and are not delayed."""
        return self._pilot.request(request)

    def step(self, observation: Observation) -> Orders:
        """Carry joy up, let the pilot act on it, and carry the state down."""
        time = observation.time
        while self._recorded and self._recorded[0][0] <= time:
            self.send(self._recorded.popleft()[1])
        sent, self._outbox = self._outbox, []
        for joy in sent:
            self._up.send(time, (time, joy))
        dated = self._up.receive(time)
        arrived = [joy for _, joy in dated]
        self._heard = dated[-1][0] if dated else self._heard

        self._pilot.hear(arrived)
        orders = self._pilot.step(observation)
        before, self._status = self._status, self._pilot.status(observation)

        if (frames := int(time * self.parameters.link.rate + 1e-6) + 1) > self._frames:
            self._frames = frames
            self._down.send(time, Telemetry(observation, self._status, self._heard))
        news = None if self._status == before else self._status
        return orders._replace(traffic=Traffic(time, sent, arrived, self._down.receive(time), news))
