<?xml version="1.0"?>
<package format="3">
  <name>orbitarm</name>
  <version>0.1.0</version>
  <description>Simulation and control of free-flying space manipulators.</description>
  <maintainer email="maintainers@orbitarm.invalid">The orbitarm maintainers</maintainer>
  <license>Apache-2.0</license>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
