"""Harvest patterns in a dive logbook: how much shore was fished, which shore, and how often.

Start with ``analysis``. It reads the ``logbook`` (with its ``positions`` and any GPS ``fixes``),
puts the dives on an ``axis`` (``placing``, by ``snapping`` to a shore or choosing among
``patches``), measures them (``dives``), hides confidential fishing spots (``disclosure``), and
reports the result in the coast's ``terms`` (``summary`` and ``page``).
"""
