format: 1
description: Two planar arms at rest meet two spinning spheres (Raina 2017, Table 4.3)
duration: 50
control_rate: 50
step: 0.02
log_rate: 2
servicer:
  urdf: ../../urdf/studies/raina_dual_arm.urdf.xacro
  base_mode: free_floating
  rpy: [0, 0, 0.66]
  joints: {joint1: -0.524, joint2: -1.393, joint3: -0.035, joint4: 2.618, joint5: -1.393, joint6: -0.035}
  end_effectors:  # Each has its z along the last link, and its x in the plane of motion.
    - {name: first, link: link3, xyz: [1, 0, 0], rpy: [90 deg, 0, 90 deg], latch: &any {speed: 1, angular_speed: 1}}
    - {name: second, link: link6, xyz: [1, 0, 0], rpy: [90 deg, 0, 90 deg], latch: *any}
targets:
  - name: one
    urdf: ../../urdf/studies/raina_sphere.urdf.xacro
    position: [1.9696328, -1.9704164, 0]
    angular_velocity: [0, 0, 0.2]
    grasp_frames:
      - {name: grip, link: sphere, xyz: [0, 0.5, 0], rpy: [90 deg, 0, 0.2787963]}
  - name: two
    urdf: ../../urdf/studies/raina_sphere.urdf.xacro
    position: [-1.9703565, 1.9697749, 0]
    angular_velocity: [0, 0, 0.2]
    grasp_frames:
      - {name: grip, link: sphere, xyz: [0, -0.5, 0], rpy: [90 deg, 0, 3.4207963]}
controller: none
