"""What controllers and missions know: measurements, and their own copy of the models."""
