"""Sensitivity sweeps: whether the best strategy stays best when the assumptions change.

Every strategy is run in each case, which is one alternative operating model or setting. ``ranking``
computes ranks, regret and the importance of each key. Start with ``sweep``.
"""
