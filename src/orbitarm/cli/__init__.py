"""The `orbitarm` command."""
