"""Analyses of field data, real or simulated.

``surveys`` estimates density and a TAC from transect counts, and ``patterns`` measures where a
logbook's dives fished. Start with the ``analysis`` module of either. ``source`` opens the tables
of the survey analysis, the fits and ``advise``.
"""
