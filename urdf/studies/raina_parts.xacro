<?xml version="1.0"?>
<!-- A link of a planar arm, which lies along its x and has its centroid in the middle. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="body" params="name mass inertia x:=0 *shape">
    <link name="${name}">
      <inertial>
        <origin xyz="${x} 0 0"/>
        <mass value="${mass}"/>
        <inertia ixx="${inertia}" iyy="${inertia}" izz="${inertia}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin xyz="${x} 0 0"/>
        <geometry><xacro:insert_block name="shape"/></geometry>
      </visual>
    </link>
  </xacro:macro>

  <xacro:macro name="rod" params="number parent at length:=1 mass:=10 inertia:=1.05 yaw:=0">
    <xacro:body name="link${number}" mass="${mass}" inertia="${inertia}" x="${length / 2}">
      <box size="${length} 0.08 0.08"/>
    </xacro:body>
    <joint name="joint${number}" type="continuous">
      <parent link="link${parent}"/>
      <child link="link${number}"/>
      <origin xyz="${at} 0 0" rpy="0 0 ${yaw}"/>
      <axis xyz="0 0 1"/>
      <limit effort="1000" velocity="10"/>
    </joint>
  </xacro:macro>
</robot>
