format: 1
description: An operator with a joystick captures a client that turns at 1 deg/s
duration: 300
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -60 deg, elbow: 125 deg, wrist_pitch: -65 deg}
targets:
  - name: client
    urdf: client
    grasp_frames: [grapple]
    position: [3.9, 0, 0]
    rpy: [150 deg, 5 deg, 10 deg]
    angular_velocity: [1 deg/s, 0.05 deg/s, 0.1 deg/s]
controller: {type: nmpc}
mission:
  type: teleop
  link: {delay: 0}
