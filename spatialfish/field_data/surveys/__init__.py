"""Transect surveys: density, its change, mean mass and a TAC, after Hand et al. (2009).

Start with ``analysis``. ``transects`` reads the counts, ``estimators`` holds the statistics, and
``density``, ``change`` and ``mass`` make the tables.
"""
