<?xml version="1.0"?>
<!-- Thrusters and reaction wheels, for use inside a ros2_control block. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- The direction is that of the force, against the exhaust. -->
  <xacro:macro name="thruster" params="name link xyz direction thrust minimum_pulse specific_impulse">
    <gpio name="${name}">
      <command_interface name="valve"/>
      <param name="actuator">thruster</param>
      <param name="link">${link}</param>
      <param name="xyz">${xyz}</param>
      <param name="direction">${direction}</param>
      <param name="thrust">${thrust}</param>
      <param name="minimum_pulse">${minimum_pulse}</param>
      <param name="specific_impulse">${specific_impulse}</param>
    </gpio>
  </xacro:macro>

  <xacro:macro name="wheel" params="name link axis torque_limit momentum_limit">
    <gpio name="${name}">
      <command_interface name="torque"/>
      <param name="actuator">wheel</param>
      <param name="link">${link}</param>
      <param name="axis">${axis}</param>
      <param name="torque_limit">${torque_limit}</param>
      <param name="momentum_limit">${momentum_limit}</param>
    </gpio>
  </xacro:macro>
</robot>
