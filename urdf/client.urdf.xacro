<?xml version="1.0"?>
<!-- A client satellite with two solar panels, and a grapple fixture on its -x face. -->
<robot name="client" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mass" default="300"/>
  <xacro:property name="total" value="$(arg mass)"/>
  <xacro:include filename="parts.xacro"/>

  <link name="body">
    <xacro:box mass="${0.94 * (total - 1.5)}" x="1.2" y="0.9" z="1.0" colour="foil"/>
    <xacro:solid colour="graphite" xyz="0.68 0 0" rpy="0 ${pi / 2} 0">
      <cylinder radius="0.3" length="0.16"/>
    </xacro:solid>
  </link>
  <link name="left_panel"><xacro:box mass="${0.03 * (total - 1.5)}" x="0.7" y="0.9" z="0.03" colour="cells"/></link>
  <link name="right_panel"><xacro:box mass="${0.03 * (total - 1.5)}" x="0.7" y="0.9" z="0.03" colour="cells"/></link>
  <xacro:bolted parent="body" child="left_panel" xyz="0.2 0.93 0"/>
  <xacro:bolted parent="body" child="right_panel" xyz="0.2 -0.93 0"/>
  <xacro:fixture name="grapple" parent="body" xyz="-0.6 0.1 0.15" rpy="0 ${-pi / 2} 0"/>
</robot>
