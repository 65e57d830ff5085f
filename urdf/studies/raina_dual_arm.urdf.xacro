<?xml version="1.0"?>
<!-- The planar robot of Raina 2017, Table 4.1. Both shoulder angles count from the base's x. -->
<robot name="raina_dual_arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="base_scale" default="1"/>
  <xacro:property name="scale" value="$(arg base_scale)"/>
  <xacro:include filename="raina_parts.xacro"/>
  <xacro:body name="link0" mass="${500 * scale}" inertia="${83.61 * scale}"><box size="1 1 1"/></xacro:body>
  <xacro:rod number="1" parent="0" at="0.5"/>
  <xacro:rod number="2" parent="1" at="1"/>
  <xacro:rod number="3" parent="2" at="1"/>
  <xacro:rod number="4" parent="0" at="-0.5"/>
  <xacro:rod number="5" parent="4" at="1"/>
  <xacro:rod number="6" parent="5" at="1"/>
</robot>
