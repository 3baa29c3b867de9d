"""Tuning: how hard each strategy can fish and still meet the objectives. Start at ``tuning``."""
