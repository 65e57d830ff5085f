"""The truth: bodies, their integration, joint stops, friction and grasps."""
