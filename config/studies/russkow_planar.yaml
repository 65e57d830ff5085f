# The tip starts at (0.9657, 0), pointing along x, and holds its pose unless a study says otherwise.
format: 1
description: A planar free-flyer holds its tip still
duration: 4
control_rate: continuous
step: 0.01
servicer:
  urdf: ../../urdf/studies/russkow_planar.urdf.xacro
  base_mode: free_flying
  base_limits: {force: 200, torque: 100}
  end_effectors: [tool]
  joints: {shoulder: 45 deg, elbow: -90 deg, wrist: 45 deg}
controller: {type: operational_space}
mission:
  type: track
  paths:
    tool: {axes: [x, y, rz]}
  posture: null
