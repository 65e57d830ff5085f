"""Lockstep: the loop sends a node a stamped cue, and waits for the answer to it."""

from __future__ import annotations

import itertools
import secrets
import traceback
from collections.abc import Callable, Iterator
from threading import Event
from time import monotonic

from rclpy.node import Node

from orbitarm.estimation.observation import Observation
from orbitarm.results.cdr import stamp_of
from orbitarm.results.messages import Note, ObservationMessages, notes, read_notes
from orbitarm.results.topics import NOTES, Topic
from orbitarm.ros.wire import Inbox, publisher
from orbitarm.simulation.setup import Setup

WATCHDOG = 5.0  # s of wall time in which a node must answer.
STARTUP = 60.0  # s of wall time in which it must first appear.
SLICE = 0.05  # s. No wait is longer, so that a signal is heeded.
_REPEAT = 0.2  # s between two sendings of what has not been answered.
_HELLO = "hello"
_ALARM = "alarm"  # In place of a cue's serial.


class NoAnswerError(RuntimeError):
    """A node is silent, or reports that it cannot answer."""


class StoppedError(Exception):
    """A wait was given up because the run is ending."""


class Watchdog:
    """Bounds the waits of one thread. `beats` grows for as long as that thread is not stuck."""

    def __init__(self, stop: Event) -> None:
        self.stop = stop
        self.beats = 0

    def patience(
        self, limit: float, again: Callable[[], None] | None = None, stoppable: bool = True
    ) -> Iterator[float]:
        """The time waited so far, up to `limit`. `again` is called five times a second.

        Time in which this process was itself suspended does not count. A `stoppable` wait raises
        `StoppedError` once `stop` is set.
        """
        waited, repeated, before = 0.0, 0.0, monotonic()
        while waited < limit:
            self.beats += 1
            yield waited
            if stoppable and self.stop.is_set():
                raise StoppedError
            now = monotonic()
            waited, before = waited + min(now - before, 5 * SLICE), now
            if again and waited > repeated + _REPEAT:
                repeated = waited
                again()


class Peer:
    """The loop's end of the lockstep with the node `name`.

    Make it after the node's other publishers and subscriptions. DDS announces them in order, so
    all are connected once a greeting has been answered. The same holds for a `Responder`.
    """

    def __init__(self, node: Node, name: str, watchdog: Watchdog) -> None:
        self.name = name
        self._watchdog = watchdog
        cues, self._answers = _channels(name)
        self._cues, self._inbox = publisher(node, cues), Inbox(node, [self._answers])
        self._caller = secrets.token_hex(4)
        self._serials = itertools.count()

    def greet(self, stamp: int, limit: float) -> None:
        """Wait for the node, and make it forget what came before."""
        self._inbox.take(self._answers)
        self.ask(stamp, {"message": _HELLO}, limit)

    def ask(
        self, stamp: int, cue: Note, limit: float = WATCHDOG, *, stoppable: bool = True
    ) -> Note:
        """The node's answer. Raises `NoAnswerError` if there is none within `limit` seconds."""
        serial = f"{self._caller}.{next(self._serials)}"
        data = notes(stamp, [(serial, cue)])
        self._cues.publish(data)
        for _ in self._watchdog.patience(limit, lambda: self._cues.publish(data), stoppable):
            self._inbox.wait(SLICE, self._answers)
            for message in self._inbox.take(self._answers):
                answers = dict(read_notes(message))
                if answer := answers.get(serial) or answers.get(_ALARM):
                    if "fault" in answer:
                        raise NoAnswerError(answer["fault"])
                    return answer
        raise NoAnswerError(f"the node '{self.name}' did not answer within {limit:g} s")


class Responder:
    """A node's end of the lockstep. It serves the loop that greeted it last, and each cue once."""

    def __init__(
        self, node: Node, answer: Callable[[int, Note], Note], greeted: Callable[[], None]
    ) -> None:
        self._node, self._answer, self._greeted = node, answer, greeted
        self._cues, answers = _channels(node.get_name())
        self._answers, self._inbox = publisher(node, answers), Inbox(node, [self._cues])
        self._caller = self._serial = ""
        self._reply = b""

    def serve(self, stop: Event) -> None:
        """Answer cues until `stop` is set."""
        while not stop.is_set():
            self.serve_once()

    def serve_once(self) -> None:
        """Wait briefly for a cue, and answer the newest."""
        self._inbox.wait(SLICE, self._cues)
        for data in self._inbox.take(self._cues)[-1:]:
            for serial, cue in read_notes(data):
                caller = serial.partition(".")[0]
                if cue["message"] == _HELLO:
                    self._caller = caller
                if caller == self._caller:
                    if serial != self._serial:
                        stamp = stamp_of(data)
                        self._serial = serial
                        self._reply = notes(stamp, [(serial, self._guarded(stamp, cue))])
                    self._answers.publish(self._reply)

    def _guarded(self, stamp: int, cue: Note) -> Note:
        try:
            if cue["message"] != _HELLO:
                return self._answer(stamp, cue)
            self._greeted()
        except StoppedError:
            return {"fault": f"the node '{self._node.get_name()}' is shutting down"}
        except (NoAnswerError, OSError) as error:
            return {"fault": str(error)}
        except Exception as error:  # The loop must hear of it, to make the arm safe.
            self._node.get_logger().error(traceback.format_exc())
            return {"fault": repr(error)}
        return {}


def despite_disk_faults(node: Node, work: Callable[[], None]) -> Callable[[], None]:
    """`work`, begun again after each `OSError`, which is the answer to the loop's next cue."""
    alarms = publisher(node, _channels(node.get_name())[1])

    def persevere() -> None:
        while True:
            try:
                return work()
            except OSError as error:
                alarms.publish(notes(0, [(_ALARM, {"fault": str(error)})]))

    return persevere


class Observer:
    """Puts together the observation that a cue is about."""

    def __init__(self, node: Node, setup: Setup, watchdog: Watchdog) -> None:
        self._messages = ObservationMessages(setup.scene, bool(setup.scenario.sensors))
        self._topics = self._messages.topics.observed
        self._inbox = Inbox(node, self._topics, depth=4)
        self._watchdog = watchdog

    def at(self, stamp: int) -> Observation:
        """The observation with this stamp, which has been published or is on its way."""
        return self._messages.read(stamp, {t: self._message(t, stamp) for t in self._topics})

    def _message(self, topic: Topic, stamp: int) -> bytes:
        for _ in self._watchdog.patience(WATCHDOG):
            for data in reversed(self._inbox.take(topic)):
                if stamp_of(data) == stamp:
                    return data
            self._inbox.wait(SLICE, topic)
        raise NoAnswerError(f"no message on '{topic.name}' had the stamp {stamp / 1e9} s")


def _channels(name: str) -> tuple[Topic, Topic]:
    return Topic(f"{name}/cue", NOTES), Topic(f"{name}/answer", NOTES)
