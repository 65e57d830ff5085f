# Wang 2015, section 5.5. The robot, the path's size and the obstacles are ours.
format: 1
description: The tool draws a figure of eight, and steps round two spheres and a cylinder
duration: 11
servicer:
  urdf: servicer
  end_effectors: [tool]
  joints: {shoulder_pitch: -50 deg, elbow: 95 deg, wrist_pitch: -45 deg}
obstacles:
  - {name: ball, sphere: 0.1, position: [3.13, 0.55, -0.13]}
  - {name: other_ball, sphere: 0.1, position: [1.75, -0.3, 0.65]}
  - {name: mast, cylinder: {radius: 0.05, length: 0.8}, position: [3.05, -0.4, -0.48], rpy: [90 deg, 0, 0]}
controller: {type: nmpc}
mission:
  type: track
  paths:
    tool:
      relative: true
      formula:
        x: 0
        y: 0.45 * sin(2 * pi * smooth(t / 10))
        z: 0.15 * sin(4 * pi * smooth(t / 10))
        yaw: 0
