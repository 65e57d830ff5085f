format: 1
description: Two arms carry a 200 kg module into soft contact with a station's port
duration: 60
servicer:
  urdf: dual_arm_servicer
  end_effectors:
    - {link: left_tool, holding: module/left_grapple}
    - {link: right_tool, holding: module/right_grapple}
  base_limits: {force: 200 N, torque: 100 Nm}  # Enough for the base to yield with the module.
  joints:
    left_shoulder_pitch: -60 deg
    left_elbow: 120 deg
    left_wrist_pitch: -60 deg
    right_shoulder_pitch: -60 deg
    right_elbow: 120 deg
    right_wrist_pitch: -60 deg
targets:
  - name: module
    urdf: module
    xacro_args: {offset: 0}  # Of the probe from the line through the centre of mass, in m.
    grasp_frames: [left_grapple, right_grapple]
    position: [3.35, 0, -0.3]
  - name: station
    urdf: station
    position: [5.85, 0.25, -0.2]
    rpy: [0, 0, 5 deg]
contact: {stiffness: 2e4, damping: 1500}  # A sprung docking ring.
collisions: {intended: [[module/probe, station/port]]}
controller: {type: mic}
mission: {type: berthing, probe: module/probe, port: station/port}
