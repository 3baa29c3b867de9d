"""The habitat: a coast of segments, the distances by water between them, and management zones.

Start with `coast`, which defines a `Coast`, and `build`, which makes one from the ``[coast]``
table. `shore` cuts land into segments and classes their wave exposure, `water` measures distances
by water, and `zones` assigns areas, management units, reserves and ports. `layer` and `saved` write
a coast to a GeoPackage. `geodesy` and `geometry` hold the helpers that they share.
"""
