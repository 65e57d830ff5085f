"""The control laws. Each file defines one controller, whose type is the file's name."""
