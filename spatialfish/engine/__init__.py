"""The closed-loop simulation: the operating model, observation model and rules, stepped by year.

Start with ``fishery``, which is one year of the loop. ``experiment`` compiles a scenario into a
``Plan`` for each strategy, and ``outcome`` runs its batches of replicates on ``workers``.
``history`` sets up the historical period, and ``past`` simulates it.
"""
