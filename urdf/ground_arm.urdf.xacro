<?xml version="1.0"?>
<!-- A laboratory arm of six joints with a spherical wrist, 1.5 m long. At zero it points up.
     `friction` is the share of each joint's effort limit that Coulomb friction takes. -->
<robot name="ground_arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="friction" default="0.01"/>
  <xacro:property name="share" value="$(arg friction)"/>
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="segment" params="name parent z axis span effort mass radius length">
    <link name="${name}_link">
      <xacro:tube mass="${mass}" radius="${radius}" start="0" end="${length}" colour="orange"/>
    </link>
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${name}_link"/>
      <origin xyz="0 0 ${z}"/>
      <axis xyz="${axis}"/>
      <limit lower="${-radians(span)}" upper="${radians(span)}" effort="${effort}" velocity="3"/>
      <dynamics damping="${0.005 * effort}" friction="${share * effort}"/>
    </joint>
  </xacro:macro>

  <link name="stand"><xacro:tube mass="20" radius="0.12" start="0" end="0.15" colour="graphite"/></link>
  <xacro:segment name="waist" parent="stand" z="0.15" axis="0 0 1" span="170" effort="300" mass="12" radius="0.1" length="0.2"/>
  <xacro:segment name="shoulder" parent="waist_link" z="0.2" axis="0 1 0" span="120" effort="300" mass="10" radius="0.07" length="0.55"/>
  <xacro:segment name="elbow" parent="shoulder_link" z="0.55" axis="0 1 0" span="150" effort="150" mass="6" radius="0.06" length="0.25"/>
  <xacro:segment name="forearm" parent="elbow_link" z="0.25" axis="0 0 1" span="170" effort="50" mass="4" radius="0.06" length="0.25"/>
  <xacro:segment name="wrist" parent="forearm_link" z="0.25" axis="0 1 0" span="120" effort="50" mass="3" radius="0.06" length="0.12"/>
  <xacro:segment name="flange" parent="wrist_link" z="0.12" axis="0 0 1" span="270" effort="30" mass="3" radius="0.06" length="0.12"/>
  <link name="tip"/>
  <xacro:bolted parent="flange_link" child="tip" xyz="0 0 0.16"/>
</robot>
