"""Stored results and the measures drawn from them."""
