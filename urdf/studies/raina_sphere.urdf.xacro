<?xml version="1.0"?>
<!-- The target of Raina 2017, Table 4.2. -->
<robot name="raina_sphere" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="raina_parts.xacro"/>
  <xacro:body name="sphere" mass="10" inertia="1"><sphere radius="0.5"/></xacro:body>
</robot>
