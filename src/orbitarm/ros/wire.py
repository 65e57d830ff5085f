"""Sends and takes the bytes that `orbitarm.results.messages` makes and reads."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from orbitarm.results.topics import Topic


def message_class(topic: Topic) -> Any:
    """The topic's type in rclpy. Raises `ImportError` if its package is not installed."""
    package, name = topic.kind.split("/")
    return getattr(import_module(f"{package}.msg"), name)


def qos(topic: Topic) -> QoSProfile:
    """The topic's quality of service."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.kept else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=topic.depth, durability=durability)


def publisher(node: Node, topic: Topic) -> Any:
    """A publisher, which takes bytes as well as messages."""
    return node.create_publisher(message_class(topic), topic.name, qos(topic))


class Inbox:
    """Subscriptions that one thread takes from by itself, as with a wait set in rclcpp.

    An executor would spend more than a control period's worth of work on each delivery. With a
    `depth`, that many messages are queued, and none from before the inbox was made.
    """

    def __init__(self, node: Node, topics: Iterable[Topic], depth: int | None = None) -> None:
        self._group = _Unserved()
        self._subscriptions = {
            topic: node.create_subscription(
                message_class(topic),
                topic.name,
                lambda _: None,
                depth or qos(topic),
                callback_group=self._group,
                raw=True,
            )
            for topic in topics
        }
        size = len(self._subscriptions)
        self._wait_set = rclpy_implementation.WaitSet(size, 0, 0, 0, 0, 0, node.context.handle)

    def take(self, topic: Topic) -> list[bytes]:
        """The messages that have arrived, oldest first."""
        subscription, taken = self._subscriptions[topic], []
        while arrived := subscription.handle.take_message(subscription.msg_type, True):
            taken.append(arrived[0])
        return taken

    def wait(self, timeout: float, *topics: Topic) -> None:
        """Return when one of `topics` has a message, or after `timeout` seconds."""
        self._wait_set.clear_entities()
        for topic in topics:
            self._wait_set.add_subscription(self._subscriptions[topic].handle)
        self._wait_set.wait(round(timeout * 1e9))

    def publishers(self, topic: Topic) -> int:
        """How many publishers the topic is connected to."""
        return self._subscriptions[topic].get_publisher_count()


class _Unserved(CallbackGroup):
    """Keeps executors away from its members."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass
