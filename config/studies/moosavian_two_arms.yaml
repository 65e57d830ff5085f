format: 1
description: Two planar arms carry an object into a wall (Moosavian 1996, chapter 6)
duration: 12
control_rate: 500
servicer:
  urdf: ../../urdf/studies/moosavian_two_arms.urdf.xacro
  base_mode: fixed
  joints: {shoulder_1: 2.7, elbow_1: -2.7, shoulder_2: 1.0, elbow_2: 2.5}
  end_effectors:
    - {link: tip_1, holding: object/left, grasp: pivot}
    - link: tip_2
      holding: object/right
      grasp: {type: compliant, stiffness: 2e4, damping: 500, angular_stiffness: 0}
targets:
  - name: object
    urdf: ../../urdf/studies/moosavian_load.urdf.xacro
    position: [0.39592786, 0.42737988, 0]
    grasp_frames:
      - {name: left, link: body, xyz: [-0.3, 0, 0]}
      - {name: right, link: body, xyz: [0.40791776, 0.06330788, 0]}  # With the spring's free length.
obstacles: [{name: wall, box: [0.4, 2, 1], position: [1.4, 0.5, 0]}]
contact: {stiffness: 1e5, damping: 0, friction: 0}
collisions: {intended: [[object/body, wall/shape]]}
controller: {type: mic, mass: 10, kp: 100, kd: 300, pivots: [tip_1, tip_2], estimator_window: 10 ms}
mission:
  type: track
  paths:
    tip_1: {formula: {x: 1 - exp(-t) - 0.3, y: 0.5}}
