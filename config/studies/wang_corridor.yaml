# Wang 2015, section 4.3: a planar arm of ten links reaches up a corridor.
# The source only draws its walls and its first posture, so those are ours.
format: 1
description: A ten-link arm threads a corridor with its spare joints.
duration: 5 s
control_rate: 100 Hz
servicer:
  urdf: ../../urdf/studies/wang_planar.urdf.xacro
  xacro_args: {lengths: 0.1 0.1 0.1 0.1 0.1 0.1 0.1 0.1 0.1 0.1}
  base_mode: fixed
  end_effectors: [tool]
  joints:
    joint1: -1.1994
    joint2: 0.4518
    joint3: 0.4531
    joint4: 0.4542
    joint5: 0.4548
    joint6: 0.4549
    joint7: 0.4545
    joint8: 0.4535
    joint9: 0.4523
    joint10: 0.4511
obstacles:
  - {name: left, box: [0.1, 0.4, 0.1], position: [0.0966, 0.6, 0]}
  - {name: right, box: [0.1, 0.4, 0.1], position: [0.3566, 0.6, 0]}
controller:
  type: resolved_rate
  kp: {tool: 50, posture: 0}
  length: 1 m
  top_speed: 900
  avoidance: {type: two_points, influence: 0.1 m, security: 0.05 m, unsafe: 0.02 m, speed: 5 m/s}
mission:
  type: track
  paths:
    tool:
      formula: {x: 0.2266, y: 0.2539 + 0.11 * t}
