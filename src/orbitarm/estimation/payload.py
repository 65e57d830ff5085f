"""What is known of a target's mass and inertia, in the ten numbers that momentum is linear in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.tumble import Tumble
from orbitarm.linalg import Array

_TRACE = np.array((0, 0, 0, 0, 1.0, 0, 1.0, 0, 0, 1.0))
_LOWER = np.tril_indices(3)


def _unit(parameters: Array) -> Array:
    """The spatial inertia of the mass, the first moment and the inertia's lower triangle."""
    turning, moment = np.zeros((3, 3)), pin.skew(parameters[1:4])
    turning[_LOWER] = turning.T[_LOWER] = parameters[4:]
    return np.block([[parameters[0] * np.eye(3), -moment], [moment, turning]])


UNITS = np.array([_unit(row) for row in np.eye(10)])


class Payload(NamedTuple):
    """The `mean` of the weights of `UNITS`, whose covariance is `root @ root.T`.

    They are expressed in a `frame` near the centre of mass, which is given in the root link's.
    """

    frame: pin.SE3
    mean: Array
    root: Array

    @classmethod
    def watched(cls, mass: float, body: Tumble, covariance: Array, doubt: float) -> Payload:
        """A body whose lever and ratios have this `covariance`.

        Its mass and the size of its inertia, which no watching shows, are doubted by this share.
        """
        mean = np.concatenate(((mass, 0, 0, 0), body.shape.matrix[_LOWER]))
        values, vectors = np.linalg.eigh(covariance)
        seen = vectors * np.sqrt(values.clip(0))
        root = np.zeros((10, 10))
        root[0, 0], root[4:, 1] = doubt * mass, doubt * mean[4:]
        root[1:4, 2:] = mass * seen[:3]
        root[4:, 2:] = body.shape.slopes[:, _LOWER[0], _LOWER[1]].T.dot(seen[3:])
        return cls(pin.SE3(np.eye(3), body.lever), mean, root)

    @property
    def inertia(self) -> pin.Inertia:
        """The mean, in the root link's frame."""
        return self.frame.act(pin.Inertia.FromDynamicParameters(self.mean))

    @property
    def mass_error(self) -> float:
        """The standard deviation of the mass, as a share."""
        return float(np.linalg.norm(self.root[0]) / self.mean[0])

    @property
    def size_error(self) -> float:
        """The standard deviation of the inertia's trace, as a share."""
        return float(np.linalg.norm(_TRACE.dot(self.root)) / abs(_TRACE.dot(self.mean)))
