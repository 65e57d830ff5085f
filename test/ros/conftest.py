"""Starts graphs as real processes, and talks to them from a plain rclpy node."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from importlib import import_module

import pytest
from support.bags import seconds
from support.faults import install_broken_controllers

PATIENCE = 60.0  # s. Only a failing test waits this long.
_numbers = itertools.count()


def interface(kind):
    """A ROS type from a name such as "std_srvs/srv/Trigger"."""
    package, _, name = kind.rpartition("/")
    return getattr(import_module(package.replace("/", ".")), name)


class Bench:
    """One graph in a namespace of its own, and a node in that namespace."""

    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.folder, self.out = folder, folder / "run"
        self.namespace = f"bench_{os.getpid()}_{next(_numbers)}"
        self.processes = {}
        self.environment = {**os.environ, "ROS_LOG_DIR": str(folder / "log")}
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("tester", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients = {}
        self.prefix = ()  # Words before each command.

    def launch(
        self, scenario="tumbling_capture", changes=None, *, apart=False, name="dynamics", **options
    ):
        """Start a graph in the one process `name`, or `apart` in one for each role."""
        from orbitarm.ros.graph import Graph

        assignments = tuple(f"{key}={json.dumps(v)}" for key, v in (changes or {}).items())
        options = {"speed": 0.0, "out": self.out, "namespace": self.namespace, **options}
        graph = Graph(str(scenario), assignments, **options)
        if apart:
            for role in graph.roles:
                self.start(role, sys.executable, "-m", "orbitarm.ros.main", *graph.arguments(role))
        else:
            words = [word for word in graph.arguments("dynamics") if not word.startswith("--only")]
            self.start(name, sys.executable, "-m", "orbitarm", "launch", *words)

    def add_broken_controllers(self):
        """Install the controllers of `support.faults`, for the graph alone."""
        self.environment.update(install_broken_controllers(self.folder))

    def start(self, name, *command):
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                (*self.prefix, *command),
                stdout=log,
                stderr=log,
                env=self.environment,
                cwd=self.folder,
                start_new_session=True,
            )

    def log(self, *names):
        return "".join((self.folder / f"{n}.log").read_text() for n in names or self.processes)

    def until(self, condition, patience=PATIENCE):
        end = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < end, f"gave up waiting\n{self.log()}"
            crashed = any(process.poll() == 3 for process in self.processes.values())
            assert not crashed, self.log()
            self._executor.spin_once(0.02)
        return result

    def finish(self, name="dynamics"):
        """The exit status, once the process has ended."""
        self.until(lambda: self.processes[name].poll() is not None, 5 * PATIENCE)
        assert "Traceback" not in self.log()
        return self.processes[name].returncode

    def summary(self, folder=None):
        return json.loads(((folder or self.out) / "summary.json").read_text())

    def listen(self, topic, kind, latched=False):
        """A list that collects the topic's messages."""
        from rclpy.qos import DurabilityPolicy, QoSProfile

        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        heard, qos = [], QoSProfile(depth=1000, durability=durability)
        self.node.create_subscription(interface(kind), topic, heard.append, qos)
        return heard

    def call(self, name, kind="std_srvs/srv/Trigger", **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(interface(kind), name)
        self.until(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(interface(kind).Request(**fields))
        self.until(future.done)
        return future.result()

    def step_to(self, time, clock, period):
        """Step a paused graph until `time`. `clock` listens to its clock."""
        self.until(lambda: clock)
        for _ in range(round((time - seconds(clock[-1].clock)) / period)):
            assert self.call("dynamics/step").success
        self.until(lambda: seconds(clock[-1].clock) >= time - 1e-9)

    def set(self, node, name, value):
        from rclpy.parameter import Parameter

        wish = [Parameter(name, value=value).to_parameter_msg()]
        kind = "rcl_interfaces/srv/SetParameters"
        return self.call(f"{node}/set_parameters", kind, parameters=wish).results[0]

    def get(self, node, name):
        from rclpy.parameter import parameter_value_to_python

        answer = self.call(
            f"{node}/get_parameters", "rcl_interfaces/srv/GetParameters", names=[name]
        )
        return parameter_value_to_python(answer.values[0])

    def state(self, node):
        return self.call(f"{node}/get_state", "lifecycle_msgs/srv/GetState").current_state.label

    def transition(self, node, **which):
        transition = interface("lifecycle_msgs/msg/Transition")(**which)
        kind = "lifecycle_msgs/srv/ChangeState"
        return self.call(f"{node}/change_state", kind, transition=transition).success

    def close(self):
        for ending in (signal.SIGTERM, signal.SIGKILL):
            running = [process for process in self.processes.values() if process.poll() is None]
            for process in running:
                os.killpg(process.pid, ending)
            end = time.monotonic() + 10
            while time.monotonic() < end and any(process.poll() is None for process in running):
                time.sleep(0.02)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    bench = Bench(tmp_path)
    yield bench
    bench.close()
