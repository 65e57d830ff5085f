<?xml version="1.0"?>
<!-- A tree of revolute joints. Entry i of parents is the body that carries body i + 1, and body 0
     is the base. The geometry is lopsided, so that only branching puts zeros in the inertia. -->
<robot name="wang_tree" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="../parts.xacro"/>
  <xacro:arg name="parents" default="0 1 2 2 0 5 6 5 8 8"/>
  <xacro:property name="parents" value="${str(xacro.arg('parents')).split()}"/>

  <xacro:macro name="bodies" params="i">
    <link name="body${i}">
      <xacro:box mass="${3 + sin(i)}" x="0.3" y="0.06" z="0.08" colour="white" xyz="0.2 0.02 -0.03"/>
    </link>
    <joint name="joint${i}" type="continuous">
      <parent link="body${parents[i - 1]}"/>
      <child link="body${i}"/>
      <origin xyz="0.4 ${0.2 * sin(2 * i)} ${0.2 * cos(3 * i)}" rpy="${i} ${sin(i)} ${cos(2 * i)}"/>
      <axis xyz="0 0 1"/>
    </joint>
    <xacro:if value="${i &lt; len(parents)}"><xacro:bodies i="${i + 1}"/></xacro:if>
  </xacro:macro>

  <link name="body0">
    <xacro:box mass="60" x="0.6" y="0.5" z="0.4" colour="foil" xyz="0.03 -0.02 0.05"/>
  </link>
  <xacro:bodies i="1"/>
</robot>
