"""The ROS 2 graph. Nothing else in orbitarm imports ROS."""
