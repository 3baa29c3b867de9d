"""The report of a run, which is a management strategy evaluation, made from its results alone.

Start with ``page``, which assembles the sections that the other modules draw.
"""
