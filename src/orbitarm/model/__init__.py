"""A description becomes a robot: frames, Jacobians, momentum and distances."""
