"""Harvesters: where they go and what they take."""
