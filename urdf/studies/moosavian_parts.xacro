<?xml version="1.0"?>
<!-- Links whose mass properties are given, as in Moosavian (1996). The shapes are our own. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="../parts.xacro"/>

  <xacro:macro name="body" params="mass ixx iyy izz xyz:='0 0 0'">
    <inertial>
      <origin xyz="${xyz}"/>
      <mass value="${mass}"/>
      <inertia ixx="${ixx}" iyy="${iyy}" izz="${izz}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child xyz effort alpha:=0 yaw:=0">
    <joint name="${name}" type="continuous">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${radians(alpha)} 0 ${radians(yaw)}"/>
      <axis xyz="0 0 1"/>
      <limit effort="${effort}" velocity="3"/>
    </joint>
  </xacro:macro>

  <!-- A link along x, with its centre of mass in the middle. The last `bare` metres are fingers,
       which are seen but may touch. -->
  <xacro:macro name="rod" params="name length mass axial across bare:=0">
    <link name="${name}">
      <xacro:body mass="${mass}" ixx="${axial}" iyy="${across}" izz="${across}" xyz="${length / 2} 0 0"/>
      <xacro:solid colour="white" xyz="${(length - bare) / 2} 0 0" rpy="0 ${pi / 2} 0">
        <cylinder radius="0.03" length="${length - bare}"/>
      </xacro:solid>
      <xacro:solid colour="graphite"><cylinder radius="0.05" length="0.09"/></xacro:solid>
      <xacro:if value="${bare > 0}">
        <visual>
          <origin xyz="${length - bare / 2} 0 0"/>
          <geometry><box size="${bare} 0.03 0.03"/></geometry>
          <material name="orange"/>
        </visual>
      </xacro:if>
    </link>
  </xacro:macro>

  <xacro:macro name="tip" params="name parent length">
    <link name="${name}"/>
    <xacro:bolted parent="${parent}" child="${name}" xyz="${length} 0 0"/>
  </xacro:macro>

  <xacro:macro name="dish" params="name parent length">
    <link name="${name}">
      <xacro:solid colour="foil" rpy="0 ${pi / 2} 0"><cylinder radius="0.15" length="0.02"/></xacro:solid>
    </link>
    <xacro:bolted parent="${parent}" child="${name}" xyz="${length} 0 0"/>
  </xacro:macro>
</robot>
