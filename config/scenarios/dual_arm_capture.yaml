format: 1
description: Two arms capture a 900 kg stage that tumbles at 3.1 deg/s, within wrist load limits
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
  - name: stage
    urdf: stage
    grasp_frames: [left_grapple, right_grapple]
    position: [3.8, 0, 0]
    rpy: [-30 deg, 0, -85 deg]
    angular_velocity: [0.8 deg/s, -1.2 deg/s, 2.75 deg/s]
mission:
  type: capture
  load_limits: {force: 20 N, torque: 15 Nm}
