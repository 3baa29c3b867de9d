"""The observation model: simulated surveys and CPUE, from the true stock.

Start with ``survey``, which makes each year's observations. ``survey_plan`` lays out the transects,
``catch_rates`` has the abundance indices, and ``estimates`` is the result that managers receive.
"""
