<?xml version="1.0"?>
<!-- A planar arm of thin rods, with the given lengths in m. The source is kinematic, so the
     masses are ours, and the limits are too wide to act. -->
<robot name="wang_planar" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="../parts.xacro"/>
  <xacro:arg name="lengths" default="0.35 0.35 0.26"/>
  <xacro:property name="lengths" value="${[float(x) for x in str(xacro.arg('lengths')).split()]}"/>

  <xacro:macro name="rods" params="i offset">
    <xacro:property name="length" value="${lengths[i - 1]}"/>
    <link name="link${i}">
      <inertial>
        <origin xyz="${length / 2} 0 0"/>
        <mass value="${length}"/>
        <inertia ixx="1e-5" iyy="${length**3 / 12}" izz="${length**3 / 12}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <xacro:solid colour="white" xyz="${length / 2} 0 0" rpy="0 ${pi / 2} 0">
        <capsule radius="0.001" length="${length}"/>
      </xacro:solid>
    </link>
    <joint name="joint${i}" type="continuous">
      <parent link="link${i - 1}"/>
      <child link="link${i}"/>
      <origin xyz="${offset} 0 0"/>
      <axis xyz="0 0 1"/>
      <limit effort="1000" velocity="1000"/>
    </joint>
    <xacro:if value="${i &lt; len(lengths)}"><xacro:rods i="${i + 1}" offset="${length}"/></xacro:if>
  </xacro:macro>

  <link name="link0">
    <inertial>
      <mass value="20"/>
      <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <xacro:rods i="1" offset="0"/>
  <link name="tool"/>
  <xacro:bolted parent="link${len(lengths)}" child="tool" xyz="${lengths[-1]} 0 0"/>
</robot>
