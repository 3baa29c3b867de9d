"""Simulated surveys, which turn the truth into observations."""
