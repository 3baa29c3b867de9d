"""``plan``: from a coast and some dive counts to zones, a calendar and a quota rule.

Start with ``plan``. ``start`` makes the scenario, ``choices`` turns a choice into a strategy, and
``search`` tunes and compares choices on the ``curves`` of catch and risk against harvest rate.
``information`` values what isn't known, and ``tables``, ``wording`` and ``page`` report the result.
"""
