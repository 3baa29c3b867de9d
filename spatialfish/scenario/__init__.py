"""The scenario file: its schema, its loader and the species presets."""
