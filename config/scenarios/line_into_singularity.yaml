# Wang 2015, section 5.5. The robot and the line are ours.
format: 1
description: The tool is sent along a line that would stretch the elbow straight
duration: 11
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -50 deg, elbow: 95 deg, wrist_pitch: -45 deg}
controller: {type: nmpc}
mission:
  type: track
  paths:
    tool:
      relative: true
      waypoints:
        - {time: 10, position: [0.8, 0, 0], rpy: [0, 0, 0]}
