<?xml version="1.0"?>
<!-- A satellite of 60 kg, with a grapple fixture on its -x face. -->
<robot name="microsat" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <link name="body"><xacro:box mass="58.5" x="0.6" y="0.5" z="0.55" colour="cells"/></link>
  <xacro:fixture name="grapple" parent="body" xyz="-0.3 0 0" rpy="0 ${-pi / 2} 0"/>
</robot>
