<?xml version="1.0"?>
<!-- A servicer's bus, with solar wings at its back. Its front face is at x = 0.7. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="spacecraft">
    <link name="bus"><xacro:box mass="620" x="1.4" y="1.3" z="1.3" colour="silver"/></link>
    <link name="left_wing"><xacro:box mass="14" x="0.8" y="1.8" z="0.03" colour="cells"/></link>
    <link name="right_wing"><xacro:box mass="14" x="0.8" y="1.8" z="0.03" colour="cells"/></link>
    <xacro:bolted parent="bus" child="left_wing" xyz="-0.3 1.6 0" rpy="0 0.5 0"/>
    <xacro:bolted parent="bus" child="right_wing" xyz="-0.3 -1.6 0" rpy="0 0.5 0"/>
  </xacro:macro>
</robot>
