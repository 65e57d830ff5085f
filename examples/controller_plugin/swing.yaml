format: 1
description: The bundled servicer swings two joints, with masses that are up to 20 % off
duration: 6
servicer:
  urdf: servicer
  joints: {shoulder_pitch: -40 deg, elbow: 90 deg}
model_error: 20 %
controller: {type: sliding_mode, slope: 8}
mission:
  type: track
  posture:
    waypoints: [{time: 5, joints: {shoulder_yaw: 40 deg, elbow: 45 deg}}]
