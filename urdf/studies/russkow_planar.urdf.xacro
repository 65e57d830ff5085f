<?xml version="1.0"?>
<!-- A robot on an air table, with an arm of three joints in the x-y plane, like that of Russkow and
     Khatib. They give no data, so every figure is our own. Its tool has the inertia of a held
     object, and touches through a ball. -->
<robot name="air_table_robot" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="../parts.xacro"/>

  <link name="bus"><xacro:tube mass="60" radius="0.25" start="-0.2" end="0.2" colour="silver"/></link>

  <xacro:macro name="segment" params="joint name parent x length mass">
    <link name="${name}">
      <xacro:box mass="${mass}" x="${length}" y="0.03" z="0.05" xyz="${length / 2} 0 0" colour="white"/>
    </link>
    <joint name="${joint}" type="continuous">
      <parent link="${parent}"/>
      <child link="${name}"/>
      <origin xyz="${x} 0 0"/>
      <axis xyz="0 0 1"/>
      <limit effort="20" velocity="6"/>
    </joint>
  </xacro:macro>
  <xacro:segment joint="shoulder" name="upper_arm" parent="bus" x="0.3" length="0.4" mass="3"/>
  <xacro:segment joint="elbow" name="forearm" parent="upper_arm" x="0.4" length="0.4" mass="2"/>
  <xacro:segment joint="wrist" name="hand" parent="forearm" x="0.4" length="0.1" mass="1"/>

  <link name="tool">
    <inertial>
      <mass value="3"/>
      <inertia ixx="0.06" iyy="0.06" izz="0.1" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <xacro:solid colour="orange"><sphere radius="0.04"/></xacro:solid>
  </link>
  <xacro:bolted parent="hand" child="tool" xyz="0.1 0 0"/>
</robot>
