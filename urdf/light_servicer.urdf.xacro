<?xml version="1.0"?>
<!-- A small servicer with a quick arm of seven joints, 1.6 m long, that rolls and pitches in turn.
     `effort` is the torque limit of its first four joints. -->
<robot name="light_servicer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="effort" default="20"/>
  <xacro:property name="strong" value="$(arg effort)"/>
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="segment" params="n parent z axis span effort mass length">
    <link name="link${n}">
      <xacro:tube mass="${mass}" radius="0.045" start="0" end="${length}" colour="${'orange' if n == 7 else 'white'}"/>
    </link>
    <joint name="joint${n}" type="revolute">
      <parent link="${parent}"/>
      <child link="link${n}"/>
      <origin xyz="0 0 ${z}"/>
      <axis xyz="${axis}"/>
      <limit lower="${-radians(span)}" upper="${radians(span)}" effort="${effort}" velocity="1.5"/>
    </joint>
  </xacro:macro>

  <link name="bus"><xacro:box mass="200" x="1.0" y="1.0" z="0.9" colour="silver"/></link>
  <xacro:segment n="1" parent="bus" z="0.45" axis="0 0 1" span="170" effort="${strong}" mass="4" length="0.2"/>
  <xacro:segment n="2" parent="link1" z="0.2" axis="0 1 0" span="120" effort="${strong}" mass="4" length="0.3"/>
  <xacro:segment n="3" parent="link2" z="0.3" axis="0 0 1" span="170" effort="${strong}" mass="3" length="0.3"/>
  <xacro:segment n="4" parent="link3" z="0.3" axis="0 1 0" span="140" effort="${strong}" mass="3" length="0.25"/>
  <xacro:segment n="5" parent="link4" z="0.25" axis="0 0 1" span="170" effort="5" mass="2" length="0.25"/>
  <xacro:segment n="6" parent="link5" z="0.25" axis="0 1 0" span="120" effort="5" mass="2" length="0.15"/>
  <xacro:segment n="7" parent="link6" z="0.15" axis="0 0 1" span="170" effort="5" mass="1.5" length="0.15"/>
  <link name="tool"/>
  <xacro:bolted parent="link7" child="tool" xyz="0 0 0.15"/>
</robot>
