<?xml version="1.0"?>
<!-- The planar free-flyer of Moosavian (1996), Table 4.2: two arms of two links, and an antenna.
     Its plane is x-y, and its axis of symmetry is y. The inertias about x and y are our own. -->
<robot name="planar_free_flyer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="moosavian_parts.xacro"/>

  <link name="bus">
    <xacro:body mass="50" ixx="6" iyy="6" izz="10"/>
    <xacro:solid colour="silver"><cylinder radius="0.46" length="0.25"/></xacro:solid>
  </link>

  <xacro:macro name="arm" params="side x">
    <xacro:rod name="${side}_upper_arm" length="1" mass="4" axial="0.01" across="0.5"/>
    <xacro:rod name="${side}_forearm" length="1" mass="3" axial="0.01" across="0.25" bare="0.12"/>
    <xacro:hinge name="${side}_shoulder" parent="bus" child="${side}_upper_arm" xyz="${x} 0 0" effort="7"/>
    <xacro:hinge name="${side}_elbow" parent="${side}_upper_arm" child="${side}_forearm" xyz="1 0 0" effort="5"/>
    <xacro:tip name="${side}_tool" parent="${side}_forearm" length="1"/>
  </xacro:macro>
  <xacro:arm side="right" x="0.5"/>
  <xacro:arm side="left" x="-0.5"/>

  <xacro:rod name="mast" length="0.5" mass="5" axial="0.1" across="2"/>
  <xacro:hinge name="antenna_pan" parent="bus" child="mast" xyz="0 -0.5 0" yaw="-90" effort="7"/>
  <xacro:dish name="antenna" parent="mast" length="0.5"/>
</robot>
