"""Multiple impedance control: one impedance for the held object, every arm and the base.

This is MIC of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), extended to a base that is not fully actuated and to redundant arms.
"""

from __future__ import annotations

from orbitarm.control.laws._impedance import NO_CONTACT
from orbitarm.control.laws.oic import ObjectImpedance
from orbitarm.control.tasks import Task
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState


class MultipleImpedance(ObjectImpedance):
    """Gives the arms and the base the object's impedance, so that all yield to a contact as one."""

    def grip_acceleration(self, grip: Task, seat: FrameState) -> Array:
        """The seat's acceleration, plus the impedance on the gripper's distance from it (6.22b).

        The seat brings the object's error and contact force along. The thesis instead applies F_c
        to each gripper unshifted, which is the same unless the object turns.
        """
        return self.impedance(grip.actual, seat, NO_CONTACT)

    def base_acceleration(self, base: Task, contact: Array) -> Array:
        """The base yields as if the `contact` acted on it too (6.71)."""
        return self.impedance(base.actual, base.desired, contact)
