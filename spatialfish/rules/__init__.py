"""Harvest rules, which turn observations into openings, limits and closures."""
