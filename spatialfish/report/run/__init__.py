"""The report of a run, made from its results alone."""
