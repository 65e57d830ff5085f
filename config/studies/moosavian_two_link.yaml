format: 1
description: A two-link arm on a fixed base follows a wavy circle (Moosavian 1996, chapter 5)
duration: 20
control_rate: continuous
step: 0.005
log_rate: 100
servicer:
  urdf: ../../urdf/studies/moosavian_two_link.urdf.xacro
  base_mode: fixed
  end_effectors: [{name: tip, link: forearm, xyz: [1, 0, 0]}]
  joints: {shoulder: 0.03, elbow: 90 deg}
  joint_velocities: {shoulder: 1.5, elbow: -1.0}
controller: {type: table_mtj}
controllers:  # Table 5.1
  table_tj: {type: tj, kp: 150, kd: 300}
  table_mtj: {type: mtj, kp: 30, kd: 60, factor: smooth, e_max: 1, ed_max: 10, memory_period: 10 ms}
  table_mb1: {type: model_based, kp: 8, kd: 4}
  table_mb2: {type: model_based, kp: 30, kd: 60}
mission:
  type: track
  paths:
    tip:
      formula:
        x: sqrt(2) * cos(t + pi / 4) + 0.1 * sin(5 * t)
        y: sqrt(2) * sin(t + pi / 4) + 0.1 * sin(5 * t)
  posture: null
