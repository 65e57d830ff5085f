<?xml version="1.0"?>
<!-- The spatial free-flyer of Moosavian (1996), Table 4.3: two arms of three links, and an antenna
     of two. A joint's frame is its parent's turned by alpha about x, then by its angle about z. -->
<robot name="spatial_free_flyer" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="moosavian_parts.xacro"/>

  <link name="bus">
    <xacro:body mass="300" ixx="8.5" iyy="10.25" izz="6.25"/>
    <xacro:solid colour="silver"><box size="0.75 0.6 1.0"/></xacro:solid>
  </link>

  <xacro:macro name="post" params="name length mass across axial">
    <link name="${name}">
      <xacro:body mass="${mass}" ixx="${across}" iyy="${across}" izz="${axial}" xyz="0 0 ${length / 2}"/>
      <xacro:solid colour="white" xyz="0 0 ${length / 2}">
        <cylinder radius="0.04" length="${fabs(length)}"/>
      </xacro:solid>
    </link>
  </xacro:macro>

  <xacro:macro name="arm" params="side x alpha height">
    <xacro:post name="${side}_turret" length="${height}" mass="8" across="0.07" axial="0.02"/>
    <xacro:rod name="${side}_upper_arm" length="0.7" mass="12" axial="0.03" across="0.51"/>
    <xacro:rod name="${side}_forearm" length="0.5" mass="10" axial="0.03" across="0.22" bare="0.12"/>
    <xacro:hinge name="${side}_waist" parent="bus" child="${side}_turret" xyz="${x} -0.2 0.5" alpha="${alpha}" effort="10"/>
    <xacro:hinge name="${side}_shoulder" parent="${side}_turret" child="${side}_upper_arm" xyz="0 0 ${height}" alpha="90" effort="7"/>
    <xacro:hinge name="${side}_elbow" parent="${side}_upper_arm" child="${side}_forearm" xyz="0.7 0 0" effort="5"/>
    <xacro:tip name="${side}_tool" parent="${side}_forearm" length="0.5"/>
  </xacro:macro>
  <xacro:arm side="left" x="0.3" alpha="0" height="0.3"/>
  <xacro:arm side="right" x="-0.3" alpha="180" height="-0.3"/>

  <xacro:post name="boom" length="0.3" mass="3" across="0.03" axial="0.01"/>
  <xacro:rod name="mast" length="0.4" mass="2" axial="0.08" across="0.08"/>
  <xacro:hinge name="antenna_pan" parent="bus" child="boom" xyz="0 0.3 -0.4" alpha="-90" effort="3"/>
  <xacro:hinge name="antenna_tilt" parent="boom" child="mast" xyz="0 0 0.3" alpha="90" effort="3"/>
  <xacro:dish name="antenna" parent="mast" length="0.4"/>
</robot>
