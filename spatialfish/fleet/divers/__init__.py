"""The diver fleet: vessels that choose grounds, and sites on them, by density, distance and cost.

Start with ``season``, the main loop. It calls ``quota``, ``choice``, ``trips`` and ``diving`` on
the arrays of ``state`` and ``sites``. ``fleet`` connects it to the engine, with the expected
earnings of ``outlook``, and ``stepped`` connects it to the Mesa model.
``tests/fleet/divers_twin.py`` is the same season in plain Python.
"""
