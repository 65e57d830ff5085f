"""References for the controllers: trajectories, and the plans that they come from."""
