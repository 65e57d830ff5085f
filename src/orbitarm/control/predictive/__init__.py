"""The parts of the predictive controller `nmpc`."""
