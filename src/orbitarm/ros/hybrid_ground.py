"""The node `ground_robot`: a simulated arm with a force sensor, for which a real one can stand."""

from __future__ import annotations

from threading import Event

import numpy as np
from rclpy.node import Node

from orbitarm.errors import InputError
from orbitarm.hybrid.ground import SimulatedGround
from orbitarm.plant.plant import DivergenceError
from orbitarm.results.cdr import nanoseconds, stamp_of
from orbitarm.ros import hybrid_topics as topics
from orbitarm.ros.lockstep import SLICE
from orbitarm.ros.wire import Inbox, publisher
from orbitarm.simulation.setup import Setup


class GroundNode(Node):
    """Moves on by one period for each command that has the stamp of its latest state."""

    def __init__(self, setup: Setup, stop: Event) -> None:
        rig = topics.sampled_rig(setup)
        super().__init__("ground_robot")
        self._stop, self._robot = stop, SimulatedGround(rig)
        self._names = rig.scene.servicer.joint_names
        self._joint_messages = topics.joint_stencil(self._names, "position", "velocity")
        self._wrench_messages = topics.wrench_stencil(rig.tip)
        self._joints = publisher(self, topics.JOINT_STATES)
        self._wrenches = publisher(self, topics.TIP_WRENCH)
        self._inbox = Inbox(self, [topics.EFFORTS], depth=10)

    def work(self) -> None:
        """Serve until `stop` is set. The first state is repeated until it is answered."""
        stamp = 0
        while not self._stop.is_set():
            if not stamp:
                self._publish()
            self._inbox.wait(SLICE, topics.EFFORTS)
            for data in self._inbox.take(topics.EFFORTS):
                if stamp_of(data) == stamp and self._obey(data):
                    stamp = self._publish()

    def _obey(self, data: bytes) -> bool:
        try:
            (efforts,) = topics.read_joints(data, self._names, "effort")
            if not np.isfinite(efforts).all():
                raise InputError("an effort is not a number")
            self._robot.send(efforts)
        except (InputError, DivergenceError) as error:
            self.get_logger().error(f"a command is dropped: {error}", throttle_duration_sec=1)
            return False
        return True

    def _publish(self) -> int:
        time, joints, rates, wrench, wrench_time = self._robot.read()
        stamp = nanoseconds(time)
        if wrench_time == time:
            self._wrenches.publish(self._wrench_messages.fill(stamp, wrench))
        self._joints.publish(self._joint_messages.fill(stamp, np.concatenate((joints, rates))))
        return stamp
