"""Keeps a second graph out of a namespace, whose nodes would answer the first one's loop."""

from __future__ import annotations

import errno
import hashlib
import socket
from threading import Event
from time import monotonic

from rclpy.node import Node

from orbitarm.errors import InputError

_DISCOVERY_TIME = 0.5  # s in which a graph elsewhere usually shows itself.


class Tenancy:
    """Holds the namespace of `node` until `close`, or raises `InputError`.

    Discovery can take seconds under load. So on Linux a name is taken among the abstract sockets,
    which the kernel grants to one process only, and frees however that ends. Nothing listens on it.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._since = node, monotonic()
        place = f"{node.context.get_domain_id()} {node.get_namespace()}"
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.bind(f"\0orbitarm {hashlib.sha256(place.encode()).hexdigest()}")
        except OSError as error:
            self.close()
            if error.errno == errno.EADDRINUSE:
                raise self._refusal() from None

    def confirm(self, topic: str, stop: Event) -> None:
        """Also look for a graph on another computer, which would publish `topic` as we do."""
        stop.wait(self._since + _DISCOVERY_TIME - monotonic())
        if self._node.count_publishers(self._node.resolve_topic_name(topic)) > 1:
            raise self._refusal()

    def close(self) -> None:
        """Give the namespace up."""
        self._socket.close()

    def _refusal(self) -> InputError:
        place = f"the namespace '{self._node.get_namespace()}'"
        return InputError(f"a graph already runs in {place}; give this one a --namespace")
