# Aghili, appendix E, with a rigid space robot. The wall and the gains are ours.
format: 1
description: One rigid joint emulates another, whose tip rests against a wall
duration: 0.05
servicer:
  urdf: ../../urdf/studies/aghili_link.urdf.xacro
  base_mode: fixed
  end_effectors: [ball]
obstacles: [{name: wall, box: [0.2, 0.2, 0.1], position: [0.3, 0, 0.07]}]
contact: {stiffness: 1e5, damping: 100, friction: 0}
collisions: {intended: [[ball, wall/shape]]}
controller: none
hybrid:
  axes: [z]
  rate: continuous
  kp: 100
  kd: 20
  ground:
    urdf: ../../urdf/studies/aghili_link.urdf.xacro
    xacro_args: {damping: 0.022, weight: 0.5}
