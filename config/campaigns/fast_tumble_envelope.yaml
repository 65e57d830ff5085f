format: 1
description: Captures of a client of 150 to 600 kg that tumbles at up to 10 deg/s
scenario: tumbling_capture
cases: 200
overrides:
  model_error: 10 %
vary:
  spin: {key: targets.0.angular_velocity, vector: [0, 10 deg/s]}
  mass: {key: targets.0.xacro_args.mass, log_uniform: [150 kg, 600 kg]}
  offset: {key: targets.0.position, ball: 20 cm}
