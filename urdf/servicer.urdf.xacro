<?xml version="1.0"?>
<!-- A servicer with one seven-joint arm on its front face. -->
<robot name="servicer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <xacro:include filename="spacecraft.xacro"/>
  <xacro:include filename="arm.xacro"/>
  <xacro:spacecraft/>
  <xacro:arm parent="bus" xyz="0.7 0 -0.3" rpy="0 ${pi / 2} 0"/>
</robot>
