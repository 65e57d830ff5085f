<?xml version="1.0"?>
<!-- A client whose solar panels are swept forward, so that the grapple fixture on its -x face
     lies between them. -->
<robot name="winged_client" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="sweep" default="78"/>
  <xacro:arg name="span" default="1.6"/>
  <xacro:property name="sweep" value="${radians($(arg sweep))}"/>
  <xacro:property name="span" value="$(arg span)"/>
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="panel" params="name side">
    <link name="${name}">
      <xacro:box mass="9" x="0.03" y="${span}" z="0.6" colour="cells" xyz="0 ${side * span / 2} 0"/>
    </link>
    <xacro:bolted parent="body" child="${name}" xyz="-0.55 ${side * 0.47} 0" rpy="0 0 ${side * sweep}"/>
  </xacro:macro>

  <link name="body"><xacro:box mass="280" x="1.2" y="0.9" z="1.0" colour="foil"/></link>
  <xacro:panel name="left_panel" side="1"/>
  <xacro:panel name="right_panel" side="-1"/>
  <xacro:fixture name="grapple" parent="body" xyz="-0.6 0.05 0.1" rpy="0 ${-pi / 2} 0"/>
</robot>
