"""Harvest control rules, which turn observations into openings, TACs and in-season closures.

Start with ``base``, the interface of every rule. ``policy`` builds a strategy's rules, and
``manager`` applies them each year. Opening rules are in ``calendar`` and ``adaptive``, TAC rules in
``quota``, ``fixed_catch``, ``feedback`` and ``decision_tree``, and closures in ``escapement``.
"""
