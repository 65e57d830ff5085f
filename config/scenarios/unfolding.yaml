# Wang 2015, section 5.5. The angles and the 4 s are the dissertation's; the robot is ours.
format: 1
description: An arm unfolds in 4 s, which takes more torque than its shoulder has
duration: 7
servicer:
  urdf: light_servicer
  xacro_args: {effort: 5}
  end_effectors: [tool]
  joints: {joint2: -90 deg}
controller: {type: nmpc}
mission:
  type: track
  posture:
    waypoints:
      - {time: 4, joints: {joint2: 45 deg, joint4: 72 deg, joint6: -30 deg}}
