format: 1
description: A capture from 200 m in orbit, with thrusters, wheels, noisy sensors and model error
duration: 900
orbit: 500 km
model_error: 10 %
actuators: {thrusters: true, wheels: true, propellant: 10 kg}
sensors:
  encoders: {noise: 0.01 mrad, bias: 0.1 mrad}
  navigation:
    rate: 20 Hz
    latency: 20 ms
    noise: {position: 2 mm, angle: 0.005 deg, speed: 1 mm/s, angular_speed: 0.002 deg/s}
    bias: {position: 5 mm, angle: 0.005 deg}
  wrist:
    noise: {force: 0.2 N, torque: 0.02 Nm}
    bias: {force: 0.2 N, torque: 0.02 Nm}
  target_pose:
    rate: 10 Hz
    latency: 100 ms
    loss: 2 %
    noise: {position: 5 mm, angle: 0.5 deg}
    bias: {position: 1 mm, angle: 0.05 deg}
servicer:
  urdf: servicer
  end_effectors: [tool]
  position: [5, -200, 2]
  rpy: [0, 0, 90 deg]
  joints: {shoulder_pitch: -80 deg, elbow: 160 deg, wrist_pitch: -70 deg}
targets:
  - name: client
    urdf: client
    grasp_frames: [grapple]
    rpy: [0, 20 deg, 150 deg]
    angular_velocity: [1.2 deg/s, 1.5 deg/s, 2.8 deg/s]
controller: {type: model_based}
mission:
  type: capture
  rendezvous: {hold_point: 7 m, axis: [0, -1, 0], speed: 1.2 m/s}
