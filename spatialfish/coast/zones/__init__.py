"""Spatial management: areas, management units, reserves (no-take MPAs) and ports.

Start with `zoning`, which holds one strategy's `units` and `reserves`. Those are read from the
user's `files` or laid out on equal `stretches`, which come from `partition`. `areas` labels
segments when the coast is built, and `ports` gives travel distances. `marks` tells the closed rows
of a file of reserves from the open ones.
"""
