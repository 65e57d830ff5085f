"""The parts of the law `operational_space`: its decomposition, its potentials and its keys."""
