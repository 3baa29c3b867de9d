"""Units and reserves as simple polygons, which a regulation can state and a skipper can plot.

``chart`` says what a boundary costs in each place. ``units`` and ``reserves`` make a first drawing,
and ``anneal`` improves it. ``zones`` holds the result, and writes its files.
"""
