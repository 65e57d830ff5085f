<?xml version="1.0"?>
<!-- A small object with a handle on each side of x. It stands for the point target of
     Moosavian (1996), which two grippers could not both reach. -->
<robot name="object" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="moosavian_parts.xacro"/>
  <link name="body">
    <xacro:body mass="5" ixx="0.01" iyy="0.02" izz="0.02"/>
    <xacro:solid colour="cells"><sphere radius="0.06"/></xacro:solid>
    <visual><geometry><box size="0.2 0.02 0.02"/></geometry><material name="foil"/></visual>
  </link>
  <xacro:tip name="plus_handle" parent="body" length="0.1"/>
  <xacro:tip name="minus_handle" parent="body" length="-0.1"/>
</robot>
