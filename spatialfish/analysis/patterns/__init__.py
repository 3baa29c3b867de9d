"""Where a fleet fished, from its logbook, and the behaviour that would fish like it."""
