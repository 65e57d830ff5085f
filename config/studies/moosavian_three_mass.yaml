format: 1
description: A flexible arm pushes an object into a wall, along one axis (Moosavian 1996, chapter 6)
duration: 100
log_rate: 1
servicer:
  urdf: ../../urdf/studies/moosavian_chain.urdf.xacro
  xacro_args: {rigid: true}  # The study frees the flexure, and gives it its spring.
  base_mode: fixed
  joints: {drive: -0.2}
  end_effectors:
    - link: hand
      holding: object/handle
      grasp: {type: compliant, stiffness: 2e4, damping: 100, angular_stiffness: 500, angular_damping: 10}
targets:
  - name: object
    urdf: ../../urdf/studies/moosavian_load.urdf.xacro
    xacro_args: {mass: 10, nose: 0, radius: 0.02}
    grasp_frames: [{name: handle, link: body, xyz: [-0.11, 0, 0]}]
    position: [0.01, 0, 0]
obstacles: [{name: wall, box: [0.4, 1, 1], position: [0.9, 0, 0]}]
contact: {stiffness: 1e5, damping: 0, friction: 0}
collisions: {intended: [[object/body, wall/shape]]}
controller: {type: mic, mass: 100, kp: 100, kd: 300}
mission:
  type: track
  paths:
    hand: {formula: {x: 1 - exp(-t) - 0.11}}
  posture: null
