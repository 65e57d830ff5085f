<?xml version="1.0"?>
<!-- The objects that Moosavian (1996) carries into a wall in chapter 6. The wall meets the point at
     x = nose, which is the front of a ball. The inertias out of the plane are our own. -->
<robot name="load" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mass" default="3"/>
  <xacro:arg name="nose" default="0.3"/>
  <xacro:arg name="radius" default="0.005"/>
  <xacro:property name="ball" value="$(arg radius)"/>
  <xacro:property name="front" value="$(arg nose)"/>
  <xacro:include filename="moosavian_parts.xacro"/>

  <link name="body">
    <xacro:body mass="$(arg mass)" ixx="0.5" iyy="0.5" izz="0.5"/>
    <xacro:solid colour="orange" xyz="${front - ball} 0 0"><sphere radius="${ball}"/></xacro:solid>
    <xacro:if value="${front > 0}">
      <visual>
        <geometry><box size="${2 * front} 0.06 0.06"/></geometry>
        <material name="foil"/>
      </visual>
    </xacro:if>
  </link>
</robot>
