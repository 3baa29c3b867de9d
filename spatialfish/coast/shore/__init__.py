"""Making segments from land polygons, a shoreline or the user's patches.

Start with `raw_segments`. Its shore comes from `land`, which uses `border` to drop the map's
clipped edges and `shoreline` to turn lines into polygons, and is divided by `cutting`. `patches`
and `patch_columns` read ready-made segments instead. `exposure` computes fetch and wave exposure.
"""
