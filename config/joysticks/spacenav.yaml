format: 1
description: A 3-D mouse with two buttons under spacenav_node
dead_zone: 0.1
controls:
  x: axis 0
  y: axis 1
  z: axis 2
  rx: axis 3
  ry: axis 4
  rz: axis 5
  deadman: button 0
  grasp: button 1
