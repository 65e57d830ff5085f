<?xml version="1.0"?>
<!-- The client, with each solar panel on a hinge along the edge that faces the body. -->
<robot name="hinged_client" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="panel" params="name side">
    <link name="${name}_panel">
      <xacro:box mass="9" x="0.7" y="0.9" z="0.03" colour="cells" xyz="0 ${side * 0.45} 0"/>
    </link>
    <joint name="${name}_hinge" type="revolute">
      <parent link="body"/>
      <child link="${name}_panel"/>
      <origin xyz="0.2 ${side * 0.48} 0"/>
      <axis xyz="${side} 0 0"/>
      <limit lower="-1" upper="1" effort="100" velocity="10"/>
    </joint>
  </xacro:macro>

  <link name="body">
    <xacro:box mass="280.5" x="1.2" y="0.9" z="1.0" colour="foil"/>
    <xacro:solid colour="graphite" xyz="0.68 0 0" rpy="0 ${pi / 2} 0">
      <cylinder radius="0.3" length="0.16"/>
    </xacro:solid>
  </link>
  <xacro:panel name="left" side="1"/>
  <xacro:panel name="right" side="-1"/>
  <xacro:fixture name="grapple" parent="body" xyz="-0.6 0.1 0.15" rpy="0 ${-pi / 2} 0"/>
</robot>
