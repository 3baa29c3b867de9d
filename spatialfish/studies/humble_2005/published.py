"""The values that Humble (2005) prints for a local harvest rate of 50%."""

RATE = 0.5
SCENARIOS = (
    "base",
    "low-productivity",
    "high-productivity",
    "weak-compensation",
    "strong-compensation",
    "high-variability",
)
DETERMINISTIC_SCENARIOS = SCENARIOS[:5]  # without noise, high variability is the base case
ADAPTIVE = ("when ready", "then adjust")

# Each table has a row for each scenario, in the order above.

# Yield in kg a year, and spawning biomass as a share of unfished.
DETERMINISTIC_RULES = ("annual", "3-year", "4-year", *ADAPTIVE)
DETERMINISTIC = (
    ((434, 0.03), (1315, 0.48), (1069, 0.62), (1373, 0.23), (1373, 0.23)),
    ((2, 0.00), (901, 0.46), (823, 0.54), (830, 0.41), (901, 0.46)),
    ((2897, 0.22), (1876, 0.62), (1460, 0.71), (2897, 0.22), (2897, 0.22)),
    ((0, 0.00), (20, 0.02), (208, 0.08), (562, 0.21), (333, 0.34)),
    ((2399, 0.17), (1399, 0.61), (1156, 0.69), (1883, 0.45), (1883, 0.45)),
)
# The cycles that each adaptive rule settles into.
CYCLES = (((2,), (2,)), ((2, 3, 3), (3,)), ((1,), (1,)), ((4, 9), (10,)), ((2,), (2,)))
BEST_PERIOD = (2, 3, 1, 5, 1)
MSY_RATE = (0.26, 0.22, 0.48, 0.10, 0.90)

# Means of 1,000 runs: yield in kg a year, mass in g, and cycle in years.
STOCHASTIC_RULES = ("annual at MSY rate", *ADAPTIVE)
STOCHASTIC = (
    ((1346, 262, 1), (1755, 264, 2.2), (1275, 272, 3.2)),
    ((745, 243, 1), (1246, 257, 3), (809, 266, 4)),
    ((2721, 274, 1), (3012, 282, 1), (2621, 282, 2)),
    ((368, 291, 1), (488, 285, 7), (263, 295, 10)),
    ((1795, 203, 1), (2470, 264, 2), (1683, 266, 3)),
    ((917, 268, 1), (1707, 284, 3), (706, 295, 6)),
)
BASE_SPAWNING = (0.26, 0.28, 0.42)
BASE_YIELD_CV = (0.23, 0.53, 0.39)

# For each adaptive rule: the median and the most insurance areas used, and the share of years.
INSURANCE = (
    ((1, 3, 0.08), (2, 4, 0.21)),
    ((2, 4, 0.14), (3, 5, 0.30)),
    ((0, 1, 0.00), (1, 2, 0.04)),
    ((7, 10, 0.49), (11, 15, 0.64)),
    ((1, 2, 0.04), (2, 3, 0.14)),
    ((3, 6, 0.24), (6, 8, 0.48)),
)
