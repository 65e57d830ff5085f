<?xml version="1.0"?>
<!-- One link of 0.3 m with a ball at its end, which is level at zero and rises with its angle.
     Aghili, appendix E. `inertia` is about the joint, and `weight` is gravity's greatest torque. -->
<robot name="aghili_link" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="inertia" default="0.05"/>
  <xacro:arg name="damping" default="0"/>
  <xacro:arg name="weight" default="0"/>
  <xacro:property name="about_joint" value="$(arg inertia)"/>
  <xacro:property name="torque" value="$(arg weight)"/>
  <xacro:property name="own" value="${about_joint - (torque / 9.81)**2}"/>
  <xacro:include filename="../parts.xacro"/>

  <link name="stand">
    <inertial><mass value="10"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="link">
    <inertial>
      <origin xyz="${torque / 9.81} 0 0"/>
      <mass value="1"/>
      <inertia ixx="${own}" iyy="${own}" izz="${own}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="joint" type="continuous">
    <parent link="stand"/>
    <child link="link"/>
    <axis xyz="0 -1 0"/>
    <dynamics damping="$(arg damping)"/>
  </joint>
  <link name="ball"><xacro:solid colour="silver"><sphere radius="0.02"/></xacro:solid></link>
  <xacro:bolted parent="link" child="ball" xyz="0.3 0 0"/>
</robot>
