"""The missions. Each file defines one, whose type is the file's name."""
