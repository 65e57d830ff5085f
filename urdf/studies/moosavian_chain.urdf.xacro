<?xml version="1.0"?>
<!-- The one-axis robot of Moosavian (1996), chapter 6: a driven carriage m1, and an end effector m2
     on the passive joint "flexure", whose spring the study adds. With rigid:=true it has no flexure. -->
<robot name="chain" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="m1" default="100"/>
  <xacro:arg name="m2" default="20"/>
  <xacro:arg name="rigid" default="false"/>
  <xacro:include filename="moosavian_parts.xacro"/>

  <xacro:macro name="slide" params="name parent child x">
    <joint name="${name}" type="prismatic">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${x} 0 0"/>
      <axis xyz="1 0 0"/>
    </joint>
  </xacro:macro>

  <link name="rail"><xacro:body mass="100" ixx="1" iyy="1" izz="1"/></link>
  <link name="carriage"><xacro:body mass="$(arg m1)" ixx="1" iyy="1" izz="1"/></link>
  <link name="hand"><xacro:body mass="$(arg m2)" ixx="1" iyy="1" izz="1"/></link>
  <xacro:slide name="drive" parent="rail" child="carriage" x="0"/>
  <xacro:if value="$(arg rigid)">
    <xacro:bolted parent="carriage" child="hand" xyz="0.1 0 0"/>
  </xacro:if>
  <xacro:unless value="$(arg rigid)">
    <xacro:slide name="flexure" parent="carriage" child="hand" x="0.1"/>
  </xacro:unless>

  <ros2_control name="chain" type="system">
    <joint name="drive"><command_interface name="effort"/></joint>
  </ros2_control>
</robot>
