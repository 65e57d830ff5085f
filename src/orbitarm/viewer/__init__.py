"""A run in the browser, live or from its bag. It is built on viser, and needs no ROS."""
