<?xml version="1.0"?>
<!-- The end of a 400 t station, with a berthing port on its -x face. The link "port" is a flat
     plate. Its frame lies on the plate's face and points into it, the way that a probe comes. -->
<robot name="station" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <link name="hull">
    <inertial>
      <mass value="4e5"/>
      <inertia ixx="1e8" iyy="1e8" izz="1e8" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <xacro:solid colour="white"><box size="2.4 2.2 2.2"/></xacro:solid>
  </link>
  <link name="port">
    <xacro:solid colour="graphite" xyz="0 0 0.1"><box size="0.7 0.7 0.2"/></xacro:solid>
  </link>
  <xacro:bolted parent="hull" child="port" xyz="-1.4 0 0" rpy="0 ${pi / 2} 0"/>
</robot>
