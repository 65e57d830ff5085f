<?xml version="1.0"?>
<!-- The two-link arm of Moosavian (1996), chapter 5. It has no effort or speed limits. The stand,
     and the inertias out of the plane, are our own and do not matter on a fixed base. -->
<robot name="two_link" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="segment" params="name joint parent x mass inertia">
    <link name="${name}">
      <inertial>
        <origin xyz="0.5 0 0"/>
        <mass value="${mass}"/>
        <inertia ixx="0.01" iyy="${inertia}" izz="${inertia}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin xyz="0.5 0 0"/>
        <geometry><box size="1 0.06 0.06"/></geometry>
      </visual>
    </link>
    <joint name="${joint}" type="continuous">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${x} 0 0"/>
      <axis xyz="0 0 1"/>
    </joint>
  </xacro:macro>

  <link name="stand">
    <inertial>
      <mass value="200"/>
      <inertia ixx="30" iyy="40" izz="50" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <xacro:segment name="upper_arm" joint="shoulder" parent="stand" x="0" mass="4" inertia="0.333"/>
  <xacro:segment name="forearm" joint="elbow" parent="upper_arm" x="1" mass="3" inertia="0.3"/>
</robot>
