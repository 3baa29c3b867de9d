"""Running scenarios, from their settings to their results.

Start with ``simulation``, which has ``run``; ``checking`` has ``check_scenario``. Both are built on
``runner``. Commands that compare many ``variants`` of a scenario run them through ``evaluator``.
"""
