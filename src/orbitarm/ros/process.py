"""Runs some of a graph's roles, or all of them, in this process."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from threading import Event, Thread
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from orbitarm.cli import status
from orbitarm.cli.progress import Progress, print_summary
from orbitarm.errors import InputError
from orbitarm.ros.controller import SeparateControllerNode
from orbitarm.ros.dynamics import DynamicsNode
from orbitarm.ros.graph import (
    CONSOLE,
    CONTROLLER,
    DYNAMICS,
    GROUND_ROBOT,
    MISSION_MANAGER,
    RECORDER,
    Graph,
)
from orbitarm.ros.hybrid_ground import GroundNode
from orbitarm.ros.lockstep import SLICE, WATCHDOG, despite_disk_faults
from orbitarm.ros.mission_manager import MissionNode
from orbitarm.ros.recorder import RecorderNode
from orbitarm.signals import endings, handling
from orbitarm.simulation.setup import Setup

_WORKERS: dict[str, Callable[[Setup, Event], Any]] = {
    MISSION_MANAGER: MissionNode,
    RECORDER: RecorderNode,
    CONTROLLER: SeparateControllerNode,
    GROUND_ROBOT: GroundNode,
}
_ALLOCATIONS_PER_COLLECTION = 500


def run_roles(
    setup: Setup, graph: Graph, roles: Sequence[str], ros_arguments: Sequence[str] = ()
) -> int:
    """Run until the last run has ended or a signal has come, and return the exit status.

    One thread serves the services and parameters of all nodes, and each role works in another.
    """
    stop = Event()
    with stopping_on_signals(stop), ros_context(graph, ros_arguments) as executor:
        # Beside the loop, the others go on until it has ended.
        done = Event() if DYNAMICS in roles else stop
        workers = [_worker(role, setup, graph, done) for role in roles if role != DYNAMICS]
        dynamics = DynamicsNode(setup, graph, stop) if DYNAMICS in roles else None
        nodes: list[Node] = [dynamics, *dynamics.controllers.nodes.values()] if dynamics else []
        nodes += [node for worker in workers for node in getattr(worker, "companions", ())]
        for node in (*nodes, *workers):
            executor.add_node(node)

        # A collection holds up the loop, so none is to walk what is loaded, or much else.
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)

        def spin() -> None:
            while not done.is_set():
                executor.spin_once()

        exit_status = status.SUCCESS
        works = [
            despite_disk_faults(w, w.work) if isinstance(w, RecorderNode) else w.work
            for w in workers
        ]
        with _threads([spin, *works], stop):
            try:
                if dynamics is None:
                    while not stop.wait(SLICE):  # A signal need not interrupt a wait.
                        pass
                else:
                    for summary, folder in dynamics.runs(lambda run: Progress(run).record):
                        print_summary(summary, folder)
                        exit_status = status.exit_status(summary)
            finally:
                done.set()
                executor.create_task(done.is_set)  # Only a piece of work ends its wait.
        return exit_status


def _worker(role: str, setup: Setup, graph: Graph, stop: Event) -> Any:
    """The node of a role. Its `work` returns once `stop` is set."""
    if role == CONSOLE:  # Its web server is slow to import, and optional.
        if not find_spec("viser"):
            raise InputError("the viewer needs the package viser; install it with pip")
        console = import_module("orbitarm.ros.console")
        return console.ConsoleNode(setup, graph.viewer_host, graph.viewer_port, stop)
    return _WORKERS[role](setup, stop)


@contextmanager
def stopping_on_signals(stop: Event) -> Iterator[None]:
    """Within the block, the `endings` only set `stop`."""

    def handle(*_: object) -> None:
        # The main thread may hold the event's lock at this moment, so another one sets it.
        Thread(target=stop.set).start()

    with handling(endings(), handle):
        yield


@contextmanager
def ros_context(graph: Graph, arguments: Sequence[str]) -> Iterator[SingleThreadedExecutor]:
    """Start ROS in the graph's namespace, and afterwards destroy the executor's nodes."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    namespace = graph.namespace.strip("/")
    remapping = ["-r", f"__ns:=/{namespace}"] if namespace else []
    words = ["--ros-args", *remapping, *arguments]
    try:
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from None
    executor = SingleThreadedExecutor()
    try:
        yield executor
    finally:
        for node in executor.get_nodes():
            node.destroy_node()
        rclpy.shutdown()


@contextmanager
def _threads(works: Sequence[Callable[[], None]], stop: Event) -> Iterator[None]:
    """Run `works` beside the block. One that raises sets `stop`, and is raised after the block."""
    errors: list[Exception] = []

    def guarded(work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)
            stop.set()

    threads = [Thread(target=guarded, args=(work,), daemon=True) for work in works]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        for thread in threads:
            thread.join(WATCHDOG)
    if errors:
        raise errors[0]
