"""The lifecycle node `mission_manager`."""

from __future__ import annotations

import json
from functools import partial
from threading import Event, Lock
from typing import Any

from rclpy.lifecycle import TransitionCallbackReturn as Result

from orbitarm.errors import InputError
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import REQUESTS, Mission, Orders, Request
from orbitarm.mission.kinds.teleop import Teleop
from orbitarm.mission.kinds.track import Track
from orbitarm.results.messages import Message, Note, text
from orbitarm.results.topics import PHASE
from orbitarm.ros.graph import MISSION_MANAGER
from orbitarm.ros.ground import Ground
from orbitarm.ros.lifecycle import ManagedNode, offer_trigger
from orbitarm.ros.lockstep import NoAnswerError, Observer, Responder, Watchdog
from orbitarm.ros.references import ReferenceSender
from orbitarm.ros.trajectories import Trajectories
from orbitarm.ros.wire import publisher
from orbitarm.simulation.setup import Setup


class MissionNode(ManagedNode):
    """Steps the mission when the loop cues it. It starts active.

    Deactivating it pauses the mission. Cleaning it up loses the mission, which fails the run.
    The `companions` are further nodes that work within its steps.
    """

    def __init__(self, setup: Setup, stop: Event) -> None:
        super().__init__(MISSION_MANAGER)
        self._setup, self._stop = setup, stop
        self._lock = Lock()  # Requests come on the executor's thread, between the steps.
        self._mission: Mission | None = None
        self._requests: list[Request] = []
        self._phase: str | None = None  # None until the mission's first step.
        self._over = self._held = False
        self._phases = publisher(self, PHASE)
        self._references = ReferenceSender(self, setup.scene.servicer.joint_names)
        self._observer = Observer(self, setup, Watchdog(stop))
        for request in REQUESTS:
            offer_trigger(self, f"mission/{request}", partial(self._on_request, request))
        self.trigger_configure()
        self.trigger_activate()
        self._trajectories = Trajectories(self) if isinstance(self._mission, Track) else None
        self._ground = None
        if isinstance(self._mission, Teleop):
            self._ground = Ground(setup.scene, self._mission.parameters)
        self.companions = self._ground.nodes if self._ground else ()
        self._responder = Responder(self, self._step, self._greeted)

    def work(self) -> None:
        """Answer the loop until told to stop."""
        self._responder.serve(self._stop)

    def on_configure(self, state: Any) -> Result:
        """Make the mission."""
        self._renew(self._setup.new_mission())
        return Result.SUCCESS

    def on_activate(self, state: Any) -> Result:
        """Resume the mission, if deactivating paused it."""
        if self._held:
            self._held = False
            self._request("resume")
        return Result.SUCCESS

    def on_deactivate(self, state: Any) -> Result:
        """Pause the mission, if it can pause."""
        self._held = self._request("pause") is None
        return Result.SUCCESS

    def on_cleanup(self, state: Any) -> Result:
        """Drop the mission."""
        self._renew(None)
        return Result.SUCCESS

    on_shutdown = on_cleanup

    def _renew(self, mission: Mission | None) -> None:
        with self._lock:
            self._mission, self._requests, self._phase = mission, [], None
            self._over = self._held = False

    def _greeted(self) -> None:
        if self._ground:
            self._ground.begin()
        if self._phase is not None:
            self._renew(self._setup.new_mission())
            if self.state == "inactive":
                self.on_deactivate(None)

    def _on_request(self, request: Request) -> str:
        if self.state != "active" and request != "abort":
            raise InputError(f"the mission manager is {self.state}")
        if refusal := self._request(request):
            raise InputError(refusal)
        return f"the mission will {request} at its next step"

    def _request(self, request: Request) -> str | None:
        with self._lock:
            if self._mission is None or self._over:
                return "no mission is running"
            refusal = self._mission.request(request)
            if refusal is None:
                self._requests.append(request)
            return refusal

    def _step(self, stamp: int, cue: Note) -> Note:
        if self._ground and not self._ground.ready():
            return {"waiting": "for the operator"}
        observation = self._observer.at(stamp)
        with self._lock:
            if self._mission is None or (stamp and self._phase is None):
                raise NoAnswerError("its node was cleaned up or shut down")
            (phase, reference, closed, verdict, _), told = self._advance(self._mission, observation)
            requests, self._requests = self._requests, []
            if phase != self._phase:
                self._phases.publish(text(phase))
            self._phase, self._over = phase, verdict is not None
        return {
            "message": phase,
            "reference": self._references.send(stamp, reference),
            "closed": json.dumps(closed),
            "verdict": json.dumps(verdict),
            "requests": " ".join(requests),
            "told": json.dumps([(topic.name, data.hex()) for topic, data in told]),
        }

    def _advance(self, mission: Mission, observation: Observation) -> tuple[Orders, list[Message]]:
        """Step the mission with what has come from outside, which is returned for the bag."""
        if self._ground and isinstance(mission, Teleop):
            return self._ground.step(mission, observation)
        told: list[Message] = []
        if self._trajectories and isinstance(mission, Track):
            told = self._trajectories.deliver(mission, observation)
        return mission.step(observation), told
