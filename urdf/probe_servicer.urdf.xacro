<?xml version="1.0"?>
<!-- The servicer with a docking probe on its tool: a stem, and a ball of 20 mm radius. -->
<robot name="probe_servicer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="spacecraft.xacro"/>
  <xacro:include filename="arm.xacro"/>
  <xacro:spacecraft/>
  <xacro:arm parent="bus" xyz="0.7 0 -0.3" rpy="0 ${pi / 2} 0"/>

  <link name="probe">
    <visual>
      <origin xyz="0 0 -0.1"/>
      <geometry><cylinder radius="0.008" length="0.2"/></geometry>
      <material name="silver"/>
    </visual>
    <xacro:solid colour="silver"><sphere radius="0.02"/></xacro:solid>
  </link>
  <xacro:bolted parent="tool" child="probe" xyz="0 0 0.2"/>
</robot>
