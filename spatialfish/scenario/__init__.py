"""The scenario file: its keys, their validation, its formats and the species presets.

Start with ``schema``, which holds the whole file, and then ``loader``. Each table's keys are a
pydantic class, whose field descriptions make the key reference and ``json_schema``.
"""
