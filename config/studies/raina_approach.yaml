format: 1
description: Two planar arms reach for two spheres under joint PD (Raina 2017, Table 4.3)
duration: 20
control_rate: continuous
step: 0.02
log_rate: 5
servicer:
  urdf: ../../urdf/studies/raina_dual_arm.urdf.xacro
  base_mode: free_floating
  end_effectors:
    - {name: first, link: link3, xyz: [1, 0, 0]}
    - {name: second, link: link6, xyz: [1, 0, 0]}
  joints: {joint1: 0.698, joint2: -1.571, joint3: 1.047, joint4: 2.444, joint5: 1.571, joint6: -1.047}
controller: {type: joint_pd, kp: 49, kd: 14}
mission:
  type: track
  posture:
    waypoints:
      - time: 20
        joints: {joint1: -0.524, joint2: -1.393, joint3: -0.035, joint4: 2.618, joint5: -1.393, joint6: -0.035}
