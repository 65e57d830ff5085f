<?xml version="1.0"?>
<!-- A servicer's bus, with solar wings at its back. Its front face is at x = 0.7. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- A hydrazine thruster. Its direction is that of the force, against the exhaust. -->
  <xacro:macro name="thruster" params="name xyz direction">
    <gpio name="${name}">
      <command_interface name="valve"/>
      <param name="actuator">thruster</param>
      <param name="xyz">${xyz}</param>
      <param name="direction">${direction}</param>
      <param name="thrust">8</param>
      <param name="minimum_pulse">0.02</param>
      <param name="specific_impulse">220</param>
    </gpio>
  </xacro:macro>

  <!-- Three of them on a corner of the bus. Each blows outwards along an axis. -->
  <xacro:macro name="corner" params="name x y z">
    <xacro:property name="xyz" value="${0.7 * x} ${0.65 * y} ${0.65 * z}"/>
    <xacro:thruster name="${name}_x" xyz="${xyz}" direction="${-x} 0 0"/>
    <xacro:thruster name="${name}_y" xyz="${xyz}" direction="0 ${-y} 0"/>
    <xacro:thruster name="${name}_z" xyz="${xyz}" direction="0 0 ${-z}"/>
  </xacro:macro>

  <xacro:macro name="wheel" params="name axis">
    <gpio name="${name}">
      <command_interface name="torque"/>
      <param name="actuator">wheel</param>
      <param name="axis">${axis}</param>
      <param name="torque_limit">1</param>
      <param name="momentum_limit">15</param>
    </gpio>
  </xacro:macro>

  <xacro:macro name="spacecraft">
    <link name="bus"><xacro:box mass="620" x="1.4" y="1.3" z="1.3" colour="silver"/></link>
    <link name="left_wing"><xacro:box mass="14" x="0.8" y="1.8" z="0.03" colour="cells"/></link>
    <link name="right_wing"><xacro:box mass="14" x="0.8" y="1.8" z="0.03" colour="cells"/></link>
    <xacro:bolted parent="bus" child="left_wing" xyz="-0.3 1.6 0" rpy="0 0.5 0"/>
    <xacro:bolted parent="bus" child="right_wing" xyz="-0.3 -1.6 0" rpy="0 0.5 0"/>

    <!-- Their masses are part of the bus's. They act where a scenario has `actuators`. -->
    <ros2_control name="base" type="system">
      <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
      <xacro:corner name="front_left_top" x="1" y="1" z="1"/>
      <xacro:corner name="front_left_bottom" x="1" y="1" z="-1"/>
      <xacro:corner name="front_right_top" x="1" y="-1" z="1"/>
      <xacro:corner name="front_right_bottom" x="1" y="-1" z="-1"/>
      <xacro:corner name="back_left_top" x="-1" y="1" z="1"/>
      <xacro:corner name="back_left_bottom" x="-1" y="1" z="-1"/>
      <xacro:corner name="back_right_top" x="-1" y="-1" z="1"/>
      <xacro:corner name="back_right_bottom" x="-1" y="-1" z="-1"/>
      <xacro:wheel name="wheel_1" axis="1 1 1"/>
      <xacro:wheel name="wheel_2" axis="-1 1 1"/>
      <xacro:wheel name="wheel_3" axis="-1 -1 1"/>
      <xacro:wheel name="wheel_4" axis="1 -1 1"/>
    </ros2_control>
  </xacro:macro>
</robot>
