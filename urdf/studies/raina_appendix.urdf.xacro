<?xml version="1.0"?>
<!-- The example of Raina 2017, Appendix B. The thesis gives it no numbers, so these are ours. -->
<robot name="raina_appendix" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="raina_parts.xacro"/>
  <xacro:body name="link0" mass="90" inertia="17"><box size="1.3 1 1"/></xacro:body>
  <xacro:rod number="1" parent="0" at="0.65" length="0.9" mass="7" inertia="0.6"/>
  <xacro:rod number="2" parent="1" at="0.9" length="0.7" mass="5" inertia="0.3"/>
  <xacro:rod number="3" parent="0" at="-0.65" length="1.1" mass="4" inertia="0.45" yaw="${pi}"/>
</robot>
