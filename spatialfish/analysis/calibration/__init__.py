"""Fitting the behaviour of divers to the patterns of a logbook."""
