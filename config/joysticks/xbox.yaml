format: 1
description: An Xbox pad under joy_node
axes: 8
buttons: 11
controls:
  x: axis 1
  y: axis 0
  # A trigger rests at +1, but reads 0 until it is first touched, so only 0 to -1 counts.
  z: [-axis 5, -axis 2]
  rx: [-axis 3, +axis 3]
  ry: axis 4
  rz: axis 6
  deadman: button 4
  fine: button 5
  grasp: button 0
  release: button 1
  next_mode: button 2
  next_arm: button 3
  abort: button 6
  hand_over: button 7
  next_joint: +axis 7
  previous_joint: -axis 7
