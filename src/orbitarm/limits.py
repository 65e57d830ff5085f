"""Bounds on input, well above real use, so that a runaway file is refused at once."""

FILE_BYTES = 32_000_000  # Of a description, or of a file that it includes.
YAML_CHARACTERS = 2_000_000
YAML_VALUES = 1_000_000  # With every alias written out.
NESTING = 100  # Levels of YAML or XML.
XACRO_NESTING = 250  # Levels of elements, macro calls and includes together.
XACRO_ELEMENTS = 20_000  # That one expansion evaluates.
LINKS = 5_000
MOVING_JOINTS = 500
BODIES = 1_000  # Targets, obstacles or mounted arms in one list.
STEPS = 1_000_000_000  # Control periods or integration steps in a run.
MAGNITUDE = 1e15  # Of a number in SI.
