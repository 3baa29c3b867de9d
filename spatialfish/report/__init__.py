"""Figures, maps and pages."""
