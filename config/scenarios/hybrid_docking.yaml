format: 1
description: A ground arm emulates the floating servicer as its probe presses into a socket
duration: 2.5
log_rate: 100
servicer:
  urdf: probe_servicer
  end_effectors: [probe]
  joints: {shoulder_pitch: -50 deg, elbow: 95 deg, wrist_pitch: -45 deg}
obstacles:  # The socket is the inside of a cube's corner, 40 mm ahead and 6 mm off the probe's line.
  - {name: lower_wall, box: [0.12, 0.12, 0.04], position: [3.3099, 0.004, -0.2733], rpy: [-0.4636, 0.4205, 2.2555]}
  - {name: left_wall, box: [0.12, 0.12, 0.04], position: [3.3099, 0.0464, -0.1998], rpy: [-2.3562, -0.9553, 3.1416]}
  - {name: right_wall, box: [0.12, 0.12, 0.04], position: [3.3099, -0.0384, -0.1998], rpy: [2.0344, 0.4205, -2.2555]}
contact: {stiffness: 2e4, damping: 100, friction: 0.1}
collisions:
  intended: [[probe, lower_wall/shape], [probe, left_wall/shape], [probe, right_wall/shape]]
controller: {type: model_based}
mission:
  type: track
  paths:
    probe:
      relative: true
      formula: {x: 0.055 * smooth(t / 2), y: 0, z: 0, yaw: 0}
hybrid:
  scheme: unconstrained
  contact_axes: [x, y, z]  # A ball turns freely in its socket.
  ground:
    urdf: ground_arm
    joints: {shoulder: 20 deg, elbow: 110 deg, wrist: -40 deg}
    lag: 0        # Try 10 ms.
    force_noise: 0.05
    torque_noise: 0.001
