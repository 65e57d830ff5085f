<?xml version="1.0"?>
<!-- A servicer with two seven-joint arms on its front face. -->
<robot name="dual_arm_servicer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="spacecraft.xacro"/>
  <xacro:include filename="arm.xacro"/>
  <xacro:spacecraft/>
  <xacro:arm prefix="left_" parent="bus" xyz="0.7 0.48 -0.3" rpy="0 ${pi / 2} 0"/>
  <xacro:arm prefix="right_" parent="bus" xyz="0.7 -0.48 -0.3" rpy="0 ${pi / 2} 0"/>
</robot>
