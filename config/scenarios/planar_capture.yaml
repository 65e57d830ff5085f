# The planar case of Moosavian (1996), chapter 4. The thesis gives the velocities and the target's
# place in the base's frame, which is turned by -30 deg; here they are in the world's.
format: 1
description: A planar free-flyer with two arms and an antenna flies to a moving object and grasps it
duration: 25
servicer:
  urdf: ../../urdf/studies/moosavian_planar.urdf.xacro
  base_limits: {force: 20, torque: 10}
  end_effectors:  # An arm of two joints cannot choose its attitude, so any will do.
    - {name: right_tool, latch: {angle: 180 deg, angular_speed: 10 deg/s}}
    - {name: left_tool, latch: {angle: 180 deg, angular_speed: 10 deg/s}}
    - antenna
  position: [-0.0485, -0.0659, 0]
  rpy: [0, 0, -30 deg]
  linear_velocity: [0.013660, 0.003660, 0]
  angular_velocity: [0, 0, 0.001]
  joints: {right_shoulder: 45 deg, right_elbow: 90 deg, left_shoulder: 135 deg, left_elbow: -90 deg,
           antenna_pan: 30 deg}
targets:
  - name: object
    urdf: ../../urdf/studies/moosavian_object.urdf.xacro
    grasp_frames: [plus_handle, minus_handle]
    position: [4.549576, 1.898202, 0]
    rpy: [0, 0, -65 deg]
    linear_velocity: [0.106962, 0.065263, 0]
controller: {type: model_based}
mission:
  type: intercept
  arrival: 15
  standoff: 1
  axes: [x, y]
  pointing: {antenna: [rz]}
  acceleration: 0.2
  deceleration: 0.04
  angular_acceleration: 0.05
  angular_deceleration: 0.025
