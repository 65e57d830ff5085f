format: 1
description: The dispersion of capture_envelope, with thrusters, an orbit and noisy sensors
scenario: realistic_capture
cases: 200
overrides:
  model_error: 10 %
vary:
  spin: {key: targets.0.angular_velocity, vector: [0, 5 deg/s]}
  mass: {key: targets.0.xacro_args.mass, log_uniform: [150 kg, 600 kg]}
  offset: {key: targets.0.position, ball: 20 cm}
