"""A trap fleet that fishes week by week, and whose effort follows the index (Smith 2013)."""
