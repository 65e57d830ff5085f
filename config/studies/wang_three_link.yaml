# Wang 2015, section 4.2: a planar arm of three links draws a circle that is partly out of reach.
format: 1
description: A three-link arm is led through a singularity.
duration: 10 s
control_rate: 1 kHz
servicer:
  urdf: ../../urdf/studies/wang_planar.urdf.xacro
  base_mode: fixed
  end_effectors: [tool]
  joints: {joint1: 0.2446, joint2: -1.6419, joint3: 2.9681}
controller:
  type: resolved_rate
  kp: {tool: 100, posture: 0}
  first: position
  length: 1 m
  top_speed: 900
  inverse: {type: reconstruction, influence: 0.05, unsafe: 0.02, escape: 20, damping: 0.1}
mission:
  type: track
  paths:
    tool:
      formula: {x: 0.7 - 0.3 * cos(2 * pi * t / 10), y: -0.3 * sin(2 * pi * t / 10), yaw: 90 * deg}
      axes: [x, y]
