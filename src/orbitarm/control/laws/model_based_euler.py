"""Computed torque in task space, with attitude errors as Euler angles.

This is MB1 of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996). The angles are roll, pitch and yaw in the world, as in a URDF.
"""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.control.laws.model_based import ModelBased
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState

_STEEPEST = math.pi / 2 - 1e-4  # Keeps the law finite where the angles are singular.


class ModelBasedEuler(ModelBased):
    """As `model_based`, but it loses a frame's attitude near a pitch of ±90°."""

    def angular_acceleration(
        self, actual: FrameState, desired: FrameState, kp: Array, kd: Array
    ) -> list[float]:
        """What gives the angles δ'' = δd'' + Kd e' + Kp e (equation 4.12), through ω = S δ'."""
        angles, rates, _, bend = _in_angles(actual)
        wanted, wanted_rates, inverse, wanted_bend = _in_angles(desired)
        error = np.array([math.remainder(e, math.tau) for e in (wanted - angles).tolist()])
        u = inverse.dot(desired.angular_acceleration - wanted_bend)
        u += kd * (wanted_rates - rates) + kp * error
        return (pin.rpy.computeRpyJacobian(angles).dot(u) + bend).tolist()


def _in_angles(frame: FrameState) -> tuple[Array, Array, Array, Array]:
    """A frame's angles δ and their rates, then S⁻¹ and S' δ'."""
    angles = pin.rpy.matrixToRpy(frame.rotation)
    angles[1] = min(max(angles[1], -_STEEPEST), _STEEPEST)
    inverse = pin.rpy.computeRpyJacobianInverse(angles)
    rates = inverse.dot(frame.angular_velocity)
    return (
        angles,
        rates,
        inverse,
        pin.rpy.computeRpyJacobianTimeDerivative(angles, rates).dot(rates),
    )
