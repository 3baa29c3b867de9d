"""The water between the segments.

Start with `network`, which gives distances by water. It is built on `mesh`, the quadtree of water
on which larvae also diffuse.
"""
