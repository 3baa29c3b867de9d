"""Harvest patterns in a dive logbook: how much shore was fished, which shore, and how often.

Start with ``analysis``. It reads the ``logbook``, snaps the dives to a shore ``axis``
(``placing``), measures them (``dives``), hides confidential fishing spots (``disclosure``), and
reports the result (``summary`` and ``page``).
"""
