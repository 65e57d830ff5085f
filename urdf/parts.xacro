<?xml version="1.0"?>
<!-- Colours, and solids of uniform density. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="foil"><color rgba="0.85 0.65 0.18 1"/></material>
  <material name="silver"><color rgba="0.70 0.73 0.78 1"/></material>
  <material name="white"><color rgba="0.93 0.93 0.92 1"/></material>
  <material name="graphite"><color rgba="0.27 0.29 0.33 1"/></material>
  <material name="cells"><color rgba="0.13 0.23 0.55 1"/></material>
  <material name="orange"><color rgba="0.95 0.42 0.10 1"/></material>

  <!-- A shape that is both seen and checked for collisions. -->
  <xacro:macro name="solid" params="colour xyz:='0 0 0' rpy:='0 0 0' *shape">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="${colour}"/>
    </visual>
    <collision>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
    </collision>
  </xacro:macro>

  <xacro:macro name="box" params="mass x y z colour xyz:='0 0 0'">
    <inertial>
      <origin xyz="${xyz}"/>
      <mass value="${mass}"/>
      <inertia ixx="${mass * (y*y + z*z) / 12}" iyy="${mass * (x*x + z*z) / 12}"
               izz="${mass * (x*x + y*y) / 12}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <xacro:solid colour="${colour}" xyz="${xyz}"><box size="${x} ${y} ${z}"/></xacro:solid>
  </xacro:macro>

  <!-- A cylinder along z, from start to end. -->
  <xacro:macro name="tube" params="mass radius start end colour">
    <xacro:property name="across" value="${mass * (3 * radius**2 + (end - start)**2) / 12}"/>
    <inertial>
      <origin xyz="0 0 ${(start + end) / 2}"/>
      <mass value="${mass}"/>
      <inertia ixx="${across}" iyy="${across}" izz="${mass * radius**2 / 2}"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <xacro:solid colour="${colour}" xyz="0 0 ${(start + end) / 2}">
      <cylinder radius="${radius}" length="${end - start}"/>
    </xacro:solid>
  </xacro:macro>

  <xacro:macro name="bolted" params="parent child xyz:='0 0 0' rpy:='0 0 0'">
    <joint name="${child}_mount" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- A grapple fixture on a face whose outward normal is the z of xyz and rpy. The frame
       ${name} lies at its tip and points into the face, the way that a gripper comes. -->
  <xacro:macro name="fixture" params="name parent xyz rpy">
    <link name="${name}_pin">
      <xacro:tube mass="1.5" radius="0.025" start="0" end="0.22" colour="orange"/>
      <xacro:solid colour="graphite" xyz="0 0 0.01"><cylinder radius="0.13" length="0.02"/></xacro:solid>
    </link>
    <xacro:bolted parent="${parent}" child="${name}_pin" xyz="${xyz}" rpy="${rpy}"/>
    <link name="${name}"/>
    <xacro:bolted parent="${name}_pin" child="${name}" xyz="0 0 0.2" rpy="${pi} 0 0"/>
  </xacro:macro>
</robot>
