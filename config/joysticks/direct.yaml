format: 1
description: For programs. A Joy whose frame_id is "direct" is always read this way
dead_zone: 0
controls:
  x: axis 0
  y: axis 1
  z: axis 2
  rx: axis 3
  ry: axis 4
  rz: axis 5
  deadman: button 0
  grasp: button 1
  release: button 2
  hand_over: button 3
  abort: button 4
  next_arm: button 5
  next_joint: button 6
  previous_joint: button 7
  base_axes: button 8
  tool_axes: button 9
  target_axes: button 10
  joint: button 11
  base: button 12
