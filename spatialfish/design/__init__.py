"""Searches over management strategies: tuning, sweeps, rotations and reserve networks.

``tuning`` finds how hard each strategy can fish, and ``sweeps`` ranks strategies across
assumptions. ``rotation`` and ``reserves`` are the two spatial designers, and ``insurance`` counts
the spare units that a rotation needs.

A candidate is a variant of a strategy that is scored in simulation. Both designers select among
candidates on one set of random draws, and validate on another. Start with ``setup`` and ``scores``,
which they share.
"""
