"""Tuning of management procedures: how hard each can fish and still meet the objectives.

``axes`` lists the keys to tune, ``search`` finds one strategy's best setting, and ``stages`` runs
the searches and validates their results. Start with ``tune``.
"""
