"""The controller contract, the manager, and one file for each law."""
