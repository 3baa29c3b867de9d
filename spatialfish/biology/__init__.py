"""The biology of the operating model: life history, habitat, recruitment, larvae and migration.

Start with ``stock``, which holds the numbers at age and steps them through a year. ``population``
builds the arrays that stay fixed through a run, from the other modules.
"""
