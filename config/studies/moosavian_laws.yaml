format: 1
description: A spacecraft with unbounded actuators recovers from a large attitude error
duration: 1.5
control_rate: continuous
step: 0.002
servicer:
  urdf: ../../urdf/studies/moosavian_two_link.urdf.xacro
  base_mode: free_flying
  base_limits: {force: 1.0e+6, torque: 1.0e+6}
  end_effectors: [{name: tip, link: forearm, xyz: [1, 0, 0]}]
  joints: {shoulder: 0.3, elbow: 1.2}
  position: [0.5, -0.3, 0.2]
controller: {type: model_based, kp: {base: 4}, kd: {base: 4}}
mission:
  type: track
  paths:
    base:
      formula: {x: 0.2 * t, y: 0.1 * sin(t), z: 0, roll: 0.1 * t^2, pitch: 0.3 * t, yaw: 0.4 * sin(t)}
