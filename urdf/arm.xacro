<?xml version="1.0"?>
<!-- An arm of seven joints, 3.15 m long, with a spherical shoulder and wrist. At zero it points
     along the z of its mount. Its tool frame is ${prefix}tool. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="arm_joint" params="name parent child z axis span effort prefix:=^">
    <joint name="${prefix}${name}" type="revolute">
      <parent link="${prefix}${parent}"/>
      <child link="${prefix}${child}"/>
      <origin xyz="0 0 ${z}"/>
      <axis xyz="${axis}"/>
      <limit lower="${-radians(span)}" upper="${radians(span)}" effort="${effort}" velocity="0.6"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="housing" params="radius">
    <xacro:solid colour="graphite" rpy="${pi / 2} 0 0">
      <cylinder radius="${radius}" length="${2.2 * radius}"/>
    </xacro:solid>
  </xacro:macro>

  <xacro:macro name="arm" params="parent xyz rpy prefix:=''">
    <link name="${prefix}pedestal">
      <xacro:tube mass="4" radius="0.13" start="0" end="0.08" colour="graphite"/>
    </link>
    <xacro:bolted parent="${parent}" child="${prefix}pedestal" xyz="${xyz}" rpy="${rpy}"/>
    <link name="${prefix}turret">
      <xacro:tube mass="6" radius="0.08" start="0" end="0.22" colour="white"/>
    </link>
    <link name="${prefix}shoulder">
      <xacro:tube mass="8" radius="0.065" start="0" end="0.6" colour="white"/>
      <xacro:housing radius="0.1"/>
    </link>
    <link name="${prefix}upper_arm">
      <xacro:tube mass="7" radius="0.06" start="0" end="0.6" colour="white"/>
    </link>
    <link name="${prefix}forearm">
      <xacro:tube mass="7" radius="0.055" start="0" end="0.6" colour="white"/>
      <xacro:housing radius="0.085"/>
    </link>
    <link name="${prefix}wrist">
      <xacro:tube mass="4" radius="0.05" start="0" end="0.6" colour="white"/>
    </link>
    <link name="${prefix}hand">
      <xacro:tube mass="3" radius="0.05" start="0" end="0.22" colour="white"/>
      <xacro:housing radius="0.07"/>
    </link>
    <link name="${prefix}gripper">
      <xacro:tube mass="4" radius="0.075" start="0" end="0.23" colour="orange"/>
    </link>
    <link name="${prefix}tool"/>
    <xacro:bolted parent="${prefix}gripper" child="${prefix}tool" xyz="0 0 0.23"/>

    <xacro:arm_joint name="shoulder_yaw" parent="pedestal" child="turret" z="0.08" axis="0 0 1" span="270" effort="120"/>
    <xacro:arm_joint name="shoulder_pitch" parent="turret" child="shoulder" z="0.22" axis="0 1 0" span="120" effort="120"/>
    <xacro:arm_joint name="shoulder_roll" parent="shoulder" child="upper_arm" z="0.6" axis="0 0 1" span="270" effort="80"/>
    <xacro:arm_joint name="elbow" parent="upper_arm" child="forearm" z="0.6" axis="0 1 0" span="165" effort="80"/>
    <xacro:arm_joint name="wrist_roll" parent="forearm" child="wrist" z="0.6" axis="0 0 1" span="270" effort="40"/>
    <xacro:arm_joint name="wrist_pitch" parent="wrist" child="hand" z="0.6" axis="0 1 0" span="125" effort="40"/>
    <xacro:arm_joint name="tool_roll" parent="hand" child="gripper" z="0.22" axis="0 0 1" span="270" effort="40"/>

    <ros2_control name="${prefix}arm" type="system">
      <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
      <xacro:macro name="interfaces" params="name prefix:=^">
        <joint name="${prefix}${name}">
          <command_interface name="effort"/>
          <command_interface name="position"/>
          <command_interface name="velocity"/>
          <state_interface name="position"/>
          <state_interface name="velocity"/>
          <state_interface name="effort"/>
        </joint>
      </xacro:macro>
      <xacro:interfaces name="shoulder_yaw"/>
      <xacro:interfaces name="shoulder_pitch"/>
      <xacro:interfaces name="shoulder_roll"/>
      <xacro:interfaces name="elbow"/>
      <xacro:interfaces name="wrist_roll"/>
      <xacro:interfaces name="wrist_pitch"/>
      <xacro:interfaces name="tool_roll"/>
    </ros2_control>
  </xacro:macro>
</robot>
