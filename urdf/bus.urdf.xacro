<?xml version="1.0"?>
<!-- A bare spacecraft of any size and mass, whose frame 'deck' takes a mounted arm. -->
<robot name="bus" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="size" default="1.0"/>
  <xacro:property name="edge" value="$(arg size)"/>
  <xacro:arg name="mass" default="${250 * edge**3}"/>
  <xacro:property name="total" value="$(arg mass)"/>
  <xacro:include filename="parts.xacro"/>

  <link name="bus">
    <xacro:box mass="${0.96 * total}" x="${edge}" y="${edge}" z="${edge}" colour="silver"/>
  </link>
  <xacro:macro name="wing" params="name side">
    <link name="${name}">
      <xacro:box mass="${0.02 * total}" x="${0.02 * edge}" y="${1.2 * edge}" z="${0.6 * edge}" colour="cells"/>
    </link>
    <xacro:bolted parent="bus" child="${name}" xyz="${-0.4 * edge} ${side * 1.15 * edge} 0"/>
  </xacro:macro>
  <xacro:wing name="left_wing" side="1"/>
  <xacro:wing name="right_wing" side="-1"/>

  <!-- The middle of the front face, with z pointing out of it along the bus's x. -->
  <link name="deck"/>
  <xacro:bolted parent="bus" child="deck" xyz="${edge / 2} 0 0" rpy="0 ${pi / 2} 0"/>
</robot>
