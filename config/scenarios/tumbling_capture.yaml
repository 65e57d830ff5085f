format: 1
description: A seven-joint arm captures a 300 kg client that tumbles at 3.4 deg/s
duration: 240
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -80 deg, elbow: 160 deg, wrist_pitch: -70 deg}
targets:
  - name: client
    urdf: client
    grasp_frames: [grapple]
    position: [3.7, 0, 0]
    rpy: [0, 20 deg, 60 deg]
    angular_velocity: [1.2 deg/s, 1.5 deg/s, 2.8 deg/s]
controller: {type: model_based}
mission: {type: capture}
