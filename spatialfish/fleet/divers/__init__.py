"""Vessels that choose where to dive, from what they remember and what they can guess."""
