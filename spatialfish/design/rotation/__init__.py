"""The designer of rotations: the management units, and the year in which each opens.

The coast is cut into ``pieces``, which simulated annealing groups into units (``search``).
Simulation then selects among the layouts and validates one (``stages``). Start with ``design``.
"""
