"""The scenario schema, and the loop that runs one."""
