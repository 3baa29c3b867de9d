"""Transect surveys: density, change, mass and the quota that follows."""
