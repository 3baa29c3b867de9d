"""Analyses of a species and its gear, apart from any coast.

Start with ``per_recruit`` (yield and spawning biomass per recruit, Fmax and F0.1) or
``reference_points`` (the MSY rate and the best rotation period). ``closed_patch`` builds the
scenario that both use.
"""
