<?xml version="1.0"?>
<!-- A target of any size and mass, with a grapple fixture on its -z face. -->
<robot name="box_satellite" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="size" default="0.5"/>
  <xacro:property name="edge" value="$(arg size)"/>
  <xacro:arg name="mass" default="${250 * edge**3}"/>
  <xacro:property name="total" value="$(arg mass)"/>
  <xacro:include filename="parts.xacro"/>

  <link name="body">
    <xacro:box mass="${0.99 * total}" x="${0.9 * edge}" y="${0.8 * edge}" z="${edge}" colour="foil"/>
  </link>
  <link name="grapple_pin">
    <xacro:tube mass="${0.01 * total}" radius="${0.03 * edge}" start="0" end="${0.3 * edge}" colour="orange"/>
  </link>
  <xacro:bolted parent="body" child="grapple_pin" xyz="0 0 ${-0.8 * edge}"/>
  <link name="grapple"/>
  <xacro:bolted parent="grapple_pin" child="grapple"/>
</robot>
