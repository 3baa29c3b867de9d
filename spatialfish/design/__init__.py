"""Rotation units, reserve networks and sweeps of assumptions."""
