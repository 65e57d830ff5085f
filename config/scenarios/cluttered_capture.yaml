format: 1
description: The fixture lies between turning solar panels, which only the controller avoids
duration: 120
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -80 deg, elbow: 160 deg, wrist_pitch: -70 deg}
targets:
  - name: client
    urdf: winged_client
    grasp_frames: [grapple]
    position: [3.7, 0, 0]
    rpy: [10 deg, 0, 0]
    angular_velocity: [3 deg/s, 0.2 deg/s, 0.3 deg/s]
controller: {type: nmpc}
mission:
  type: capture
  unplanned: [client/left_panel, client/right_panel]
