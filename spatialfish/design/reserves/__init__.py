"""Reserve networks: searched for on a quick model, and then chosen and proved in simulation."""
