<?xml version="1.0"?>
<!-- A cargo module with two grapple fixtures on its -x face and a berthing probe on its +x face.
     The frame "probe" is at the probe's tip, and its z points forward. The probe is in line with
     the centre of mass unless it has an offset along y. A rotor is a wheel that spins about z. -->
<robot name="module" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mass" default="200"/>
  <xacro:arg name="offset" default="0"/>
  <xacro:arg name="rotor" default="false"/>
  <xacro:property name="total" value="$(arg mass)"/>
  <xacro:include filename="parts.xacro"/>

  <link name="body"><xacro:box mass="${total - 3}" x="1.0" y="1.3" z="0.9" colour="foil"/></link>
  <xacro:fixture name="left_grapple" parent="body" xyz="-0.5 0.48 0" rpy="${pi} ${pi / 2} 0"/>
  <xacro:fixture name="right_grapple" parent="body" xyz="-0.5 -0.48 0" rpy="${pi} ${pi / 2} 0"/>

  <link name="probe">
    <xacro:solid colour="orange" xyz="0 0 -0.06"><sphere radius="0.06"/></xacro:solid>
    <visual>
      <origin xyz="0 0 -0.16"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
      <material name="graphite"/>
    </visual>
  </link>
  <xacro:bolted parent="body" child="probe" xyz="0.75 $(arg offset) 0" rpy="0 ${pi / 2} 0"/>

  <xacro:if value="$(arg rotor)">
    <link name="rotor"><xacro:tube mass="12" radius="0.25" start="-0.04" end="0.04" colour="graphite"/></link>
    <joint name="spin" type="continuous">
      <parent link="body"/>
      <child link="rotor"/>
      <origin xyz="0.2 0 0"/>
      <axis xyz="0 0 1"/>
      <limit effort="1" velocity="1000"/>
    </joint>
  </xacro:if>
</robot>
