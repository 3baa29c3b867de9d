"""How often a survey's 90% bounds hold the truth, and how often its tests find a false decline.

python -m tests.recovery.bounds
"""

import numpy as np
import pandas as pd

from spatialfish.field_data.surveys.estimators import Sample, contrast

SURVEYS, DENSITY_PER_M, WIDTH_M = 1000, 7.0, 4.0


def true_densities(rng, transects, log_sd):
    return DENSITY_PER_M * rng.lognormal(-(log_sd**2) / 2, log_sd, transects)


def counted(rng, densities):
    return rng.poisson(WIDTH_M * densities) / WIDTH_M


def coverage(transects, log_sd):
    rng, sizes = np.random.default_rng(transects), np.full(transects, WIDTH_M)
    surveys = (counted(rng, true_densities(rng, transects, log_sd)) for _ in range(SURVEYS))
    lower, upper = np.array([Sample(values, sizes).bounds for values in surveys]).T
    too_high, too_low = np.mean(lower > DENSITY_PER_M), np.mean(upper < DENSITY_PER_M)
    return transects, log_sd, 1 - too_high - too_low, too_high


def false_declines(transects, log_sd=0.9, log_sd_between_years=0.3):
    rng, sizes = np.random.default_rng(transects), np.full(transects, WIDTH_M)

    def unchanged():
        lasting = true_densities(rng, transects, log_sd)
        before, after = counted(
            rng, lasting * rng.lognormal(0, log_sd_between_years, (2, transects))
        )
        return Sample(after - before, sizes)

    pairs = ((unchanged(), unchanged()) for _ in range(SURVEYS))
    p = [(a.p_decline_t, a.p_decline_bootstrap, contrast(a, b).p_greater_decline) for a, b in pairs]
    return transects, *np.mean(np.array(p) < 0.05, axis=0)


if __name__ == "__main__":
    rows = [coverage(n, log_sd) for n in (5, 15, 30, 100) for log_sd in (0.5, 0.9, 1.3)]
    print(pd.DataFrame(rows, columns=["transects", "log_sd", "covered", "lower_above_truth"]))
    rows = [false_declines(n) for n in (30,)]
    print(pd.DataFrame(rows, columns=["transects", "t", "bootstrap", "contrast"]))
