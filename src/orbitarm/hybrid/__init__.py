"""A ground robot that emulates the space robot while it touches a mock-up."""
