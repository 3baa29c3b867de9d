"""The diver fleet: vessels that choose sites by remembered density and distance from port.

Start with ``season``, the main loop, which calls ``choice`` and ``diving`` on the arrays of
``state`` and ``sites``. ``fleet`` connects it to the engine, and ``stepped`` to the Mesa model.
``tests/fleet/divers_twin.py`` is the same season in plain Python.
"""
