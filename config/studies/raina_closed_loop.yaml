format: 1
description: Two planar arms at rest meet one spinning sphere (Raina 2017, Table 4.5)
duration: 50
control_rate: 50
step: 0.02
log_rate: 2
servicer:
  urdf: ../../urdf/studies/raina_dual_arm.urdf.xacro
  base_mode: free_floating
  joints: {joint1: 0.36, joint2: 1.676, joint3: 1.037, joint4: 2.784, joint5: -1.583, joint6: -1.187}
  end_effectors:  # Each has its z along the last link, and its x in the plane of motion.
    - {name: first, link: link3, xyz: [0.5, 0, 0], rpy: [90 deg, 0, 90 deg], latch: &any {speed: 1, angular_speed: 1}}
    - {name: second, link: link6, xyz: [0.5, 0, 0], rpy: [90 deg, 0, 90 deg], latch: *any}
targets:
  - name: one
    urdf: ../../urdf/studies/raina_sphere.urdf.xacro
    position: [-0.0434489, 1.2848474, 0]
    angular_velocity: [0, 0, 0.2]
    grasp_frames:
      - {name: right, link: sphere, xyz: [0.5319167, -0.0045735, 0], rpy: [90 deg, 0, 4.6437963]}
      - {name: left, link: sphere, xyz: [-0.5319167, 0.0045735, 0], rpy: [90 deg, 0, 1.5847963]}
controller: none
