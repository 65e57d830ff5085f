"""The ground link, in simulated time, and what travels on it."""

from __future__ import annotations

from collections import deque
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from orbitarm.estimation.observation import Observation
from orbitarm.mission.joystick import Joy
from orbitarm.settings import Frequency, NonNegative, Number, Positive, Settings, Time

T = TypeVar("T")
UP, DOWN, _WEATHER = 1, 2, 3  # Each has its own stream of chances.
_INSTANT = 1e-9  # s


class Outage(Settings):
    """A time in which nothing passes, in either direction."""

    start: NonNegative[Time]
    duration: Positive[Time]


class RandomOutages(Settings):
    """The link is up, then down, for exponentially distributed times with these means."""

    every: Time = Field(ge=0.01)
    duration: Positive[Time]


class LinkSettings(Settings):
    """The same holds in both directions."""

    delay: NonNegative[Time] = Field(default=0.0, description="Each way.")
    jitter: NonNegative[Time] = Field(
        default=0.0, description="A message is later by up to this much, uniformly."
    )
    loss: Number = Field(default=0.0, ge=0, le=1, description="The share of messages that is lost.")
    outages: list[Outage] = []
    random_outages: RandomOutages | None = None
    rate: Positive[Frequency] = Field(default=20.0, description="Of the state that is sent down.")


class Status(NamedTuple):
    """What the operator is told. `reason` says why the arm does not do what is asked."""

    state: str
    mode: str
    arm: str
    joint: str
    grasp_frame: str
    gripper: str
    reason: str
    joystick: str
    rumble: float


class Telemetry(NamedTuple):
    """What is sent down. `heard` is when the newest joy that had come up was sent, if any had."""

    observation: Observation
    status: Status
    heard: float | None


class Traffic(NamedTuple):
    """What happened at `time`: joy was `sent` and `arrived`, and telemetry was `received`.

    `status` is the one on board, if it has changed.
    """

    time: float
    sent: list[Joy]
    arrived: list[Joy]
    received: list[Telemetry]
    status: Status | None


class Channel(Generic[T]):
    """One `direction` of the link. No message overtakes another, and time must not go back.

    A message is lost if the link is down when it is sent, or when it would be handed over.
    """

    def __init__(self, settings: LinkSettings, seed: int, direction: int) -> None:
        self._settings = settings
        self._chance = np.random.default_rng([seed, direction, 0x11AC])
        self._weather = np.random.default_rng([seed, _WEATHER, 0x11AC])
        self._outage = 0.0, 0.0  # The start and the end of the present or the next random one.
        self._under_way: deque[tuple[float, T]] = deque()

    def send(self, time: float, message: T) -> None:
        """Put a message on its way."""
        link, (luck, lateness) = self._settings, self._chance.random(2).tolist()
        if luck >= link.loss and not self.is_down(time):
            self._under_way.append((time + link.delay + lateness * link.jitter, message))

    def receive(self, time: float) -> list[T]:
        """The messages that have come through since the last call."""
        due = []
        while self._under_way and self._under_way[0][0] <= time + _INSTANT:
            due.append(self._under_way.popleft()[1])
        return [] if not due or self.is_down(time) else due

    def is_down(self, time: float) -> bool:
        """Whether there is an outage."""
        time += _INSTANT
        if means := self._settings.random_outages:
            while self._outage[1] <= time:
                start = self._outage[1] + self._weather.exponential(means.every)
                self._outage = start, start + self._weather.exponential(means.duration)
        planned = any(0 <= time - each.start < each.duration for each in self._settings.outages)
        return planned or self._outage[0] <= time < self._outage[1]
