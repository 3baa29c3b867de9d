"""Management advice: a strategy's harvest control rules, applied to real observations.

Start with ``advise``. ``records`` reads the table of surveys and past decisions, and ``replay``
takes the simulation's ``Manager`` through its years.
"""
