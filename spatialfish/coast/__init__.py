"""Land to segments, exposure, the water network and management units."""
