"""Running scenarios: one at a time in ``runner``, and many variants of one in ``evaluator``."""
