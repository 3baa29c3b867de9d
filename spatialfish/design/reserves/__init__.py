"""The designer of reserve networks: no-take marine protected areas (MPAs).

Simulated annealing (``search``) proposes networks, guided by a fast ``surrogate`` of the operating
model. Full simulation then selects and validates one (``stages``). Start with ``design``.
"""
