"""The controller that takes over when another fails."""

from __future__ import annotations

from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.servo import JointServo
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.planning.reference import Reference
from orbitarm.settings import Number, Positive, Settings


class SafeParameters(Settings):
    """The joints' rates decay as exp(-kd t), as far as the effort limits allow."""

    kd: Positive[Number] = Field(10.0, description="Damping over inertia, in 1/s.")


class Safe(Controller):
    """Damps the joints and leaves the base alone. It ignores the reference."""

    Parameters = SafeParameters

    def __init__(self, belief: Belief, parameters: SafeParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        self._servo = JointServo(belief, period)

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = -kd H θ' + c."""
        return Command(
            effort=self._servo.damp(observation, reference.base_mode, self.parameters.kd)
        )
