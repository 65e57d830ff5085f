"""Missions: phases, and the operator's commands."""
