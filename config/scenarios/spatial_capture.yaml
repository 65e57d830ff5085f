# The spatial robot of Moosavian (1996), chapter 4. The thesis gives no initial state and no target,
# so these are our own, chosen for a timeline like the one that it describes.
format: 1
description: A free-flyer with 14 freedoms flies to a moving object, its antenna held on a star
duration: 80
servicer:
  urdf: ../../urdf/studies/moosavian_spatial.urdf.xacro
  base_limits: {force: 25, torque: 10}
  end_effectors:  # An arm of three joints cannot choose its attitude, so any will do.
    - {name: left_tool, latch: {angle: 180 deg, angular_speed: 10 deg/s}}
    - {name: right_tool, latch: {angle: 180 deg, angular_speed: 10 deg/s}}
    - antenna
  joints: {left_waist: -90 deg, left_shoulder: 80 deg, left_elbow: -130 deg,
           right_waist: 90 deg, right_shoulder: -80 deg, right_elbow: 130 deg,
           antenna_pan: 90 deg, antenna_tilt: 20 deg}
targets:
  - name: object
    urdf: ../../urdf/studies/moosavian_object.urdf.xacro
    grasp_frames: [plus_handle, minus_handle]
    position: [2.5, -6, 2]
    rpy: [0, 0, 25 deg]
    linear_velocity: [0.01, -0.025, 0.01]
controller: {type: model_based}
mission:
  type: intercept
  arrival: 64
  standoff: 1.4
  facing: [0, -0.8, 0.6]
  pointing: {antenna: [ry, rz]}
  acceleration: 0.02
  deceleration: 0.004
  angular_acceleration: 0.002
  angular_deceleration: 0.001
