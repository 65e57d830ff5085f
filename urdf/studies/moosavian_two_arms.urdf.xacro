<?xml version="1.0"?>
<!-- The two planar arms of Moosavian (1996), Table 6.1. They have no speed limits and no collision
     shapes. The stand, and the inertias out of the plane, are our own. -->
<robot name="two_arms" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="moosavian_parts.xacro"/>

  <xacro:macro name="segment" params="name joint parent x mass inertia">
    <link name="${name}">
      <xacro:body mass="${mass}" ixx="0.01" iyy="${inertia}" izz="${inertia}" xyz="0.5 0 0"/>
      <visual>
        <origin xyz="0.5 0 0"/>
        <geometry><box size="1 0.04 0.04"/></geometry>
        <material name="white"/>
      </visual>
    </link>
    <joint name="${joint}" type="continuous">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${x} 0 0"/>
      <axis xyz="0 0 1"/>
      <limit effort="100" velocity="inf"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="arm" params="n x forearm">
    <xacro:segment name="upper_arm_${n}" joint="shoulder_${n}" parent="stand" x="${x}" mass="10" inertia="1.5"/>
    <xacro:segment name="forearm_${n}" joint="elbow_${n}" parent="upper_arm_${n}" x="1" mass="${forearm}" inertia="0.8"/>
    <xacro:tip name="tip_${n}" parent="forearm_${n}" length="1"/>
  </xacro:macro>

  <link name="stand"><xacro:body mass="200" ixx="30" iyy="40" izz="50"/></link>
  <xacro:arm n="1" x="0" forearm="6"/>
  <xacro:arm n="2" x="1.2" forearm="8"/>
</robot>
