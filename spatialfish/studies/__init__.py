"""Published results, rerun."""
