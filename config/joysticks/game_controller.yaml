format: 1
description: Any pad under game_controller_node
axes: 6
buttons: 21
controls:
  x: axis 1
  y: axis 0
  z: [-axis 5, -axis 4]
  rx: [-axis 2, +axis 2]
  ry: axis 3
  rz: [button 13, button 14]
  deadman: button 9
  fine: button 10
  grasp: button 0
  release: button 1
  next_mode: button 2
  next_arm: button 3
  abort: button 4
  hand_over: button 6
  next_joint: button 11
  previous_joint: button 12
