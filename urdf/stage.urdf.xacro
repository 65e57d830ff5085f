<?xml version="1.0"?>
<!-- A spent upper stage of 900 kg, with two grapple fixtures on its -x end. -->
<robot name="stage" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>
  <link name="body"/>
  <link name="tank"><xacro:tube mass="780" radius="0.75" start="-0.8" end="0.8" colour="foil"/></link>
  <link name="engine"><xacro:tube mass="117" radius="0.3" start="0.8" end="1.3" colour="graphite"/></link>
  <xacro:bolted parent="body" child="tank" rpy="0 ${pi / 2} 0"/>
  <xacro:bolted parent="tank" child="engine"/>
  <xacro:fixture name="left_grapple" parent="body" xyz="-0.8 0.5 0" rpy="0 ${-pi / 2} 0"/>
  <xacro:fixture name="right_grapple" parent="body" xyz="-0.8 -0.5 0" rpy="0 ${-pi / 2} 0"/>
</robot>
