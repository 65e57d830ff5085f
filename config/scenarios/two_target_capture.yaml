format: 1
description: Two arms capture two small satellites at the same moment, one each
duration: 300
servicer:
  urdf: dual_arm_servicer
  end_effectors: [left_tool, right_tool]
  joints:
    left_shoulder_pitch: -80 deg
    left_elbow: 160 deg
    left_wrist_pitch: -70 deg
    right_shoulder_pitch: -80 deg
    right_elbow: 160 deg
    right_wrist_pitch: -70 deg
targets:
  - name: first
    urdf: microsat
    grasp_frames: [grapple]
    position: [3.0, 1.1, 0]
    rpy: [0, 0, -50 deg]
    angular_velocity: [0.5 deg/s, 0.5 deg/s, 3 deg/s]
  - name: second
    urdf: microsat
    grasp_frames: [grapple]
    position: [3.0, -1.1, 0.2]
    rpy: [0, 50 deg, 0]
    angular_velocity: [1 deg/s, -2 deg/s, -0.5 deg/s]
mission: {type: capture}
