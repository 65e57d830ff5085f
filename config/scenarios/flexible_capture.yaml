format: 1
description: The tumbling capture with flexible joints, and a client whose panels flap at 0.5 Hz
duration: 240
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -80 deg, elbow: 160 deg, wrist_pitch: -70 deg}
targets:
  - name: client
    urdf: hinged_client
    grasp_frames: [grapple]
    position: [3.7, 0, 0]
    rpy: [0, 20 deg, 60 deg]
    angular_velocity: [1.2 deg/s, 1.5 deg/s, 2.8 deg/s]
    joint_velocities: {left_hinge: 2 deg/s}
flexibility:
  joints:
    shoulder_*: {motor_inertia: 2, stiffness: 2e4, damping: 100}
    elbow: {motor_inertia: 1, stiffness: 1e4, damping: 50}
    wrist_*: {motor_inertia: 0.3, stiffness: 3e3, damping: 12}
    tool_roll: {motor_inertia: 0.05, stiffness: 1e3, damping: 2}
  hinges:
    client/*_hinge: {stiffness: 25, damping: 0.3}
controller: {type: model_based, kp: {posture: 2.25}}  # Below the arm's mode with the client on it.
mission: {type: capture}
