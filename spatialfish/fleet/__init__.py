"""The fleets of the operating model: where they fish and what they catch.

Start with ``base``, the interface of the three fleets: ``fixed_rate``, ``traps`` and the agents in
``divers``. ``gear`` has the selectivity and incidental mortality that all three use.
"""
