"""A controller from outside orbitarm: sliding-mode control of the joints on a floating base.

pip install ./examples/controller_plugin
orbitarm compare examples/controller_plugin/swing.yaml --controllers sliding_mode,joint_pd
"""

import numpy as np
from pydantic import Field

from orbitarm import Command, Controller, Observation, Reference, Settings, reduced_dynamics


class SlidingMode(Controller):
    """Drives s = e' + slope e into a boundary layer, in which each joint's error then decays."""

    class Parameters(Settings):
        """The keys that a scenario can set beside `type: sliding_mode`."""

        slope: float = Field(5.0, gt=0, description="The rate at which an error decays, in 1/s.")
        push: float = Field(1.0, gt=0, description="The strongest correction, in rad/s².")
        layer: float = Field(0.02, gt=0, description="The layer's half width, in rad/s.")

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = H (θd'' + slope e' + push sat(s / layer)) + c."""
        if reference.posture is None:
            return Command()
        state, gains = observation.servicer, self.parameters
        joints, rates, accelerations = reference.posture.at(observation.time)
        error, rate_error = joints - state.joints, rates - state.joint_velocities
        switching = np.clip((rate_error + gains.slope * error) / gains.layer, -1, 1)
        inertia, bias = reduced_dynamics(self.belief.servicer, state)
        wanted = accelerations + gains.slope * rate_error + gains.push * switching
        return Command(effort=inertia @ wanted + bias)
