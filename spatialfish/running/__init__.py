"""Running scenarios, from their settings to their results.

Start with ``simulation``, which has ``run``; ``checking`` has ``check_scenario``. Both are built on
``runner``. ``footprint`` refuses a run that won't fit, and ``checkpoint`` saves its batches.
Commands that compare many ``variants`` of a scenario run them through ``evaluator``.
"""
