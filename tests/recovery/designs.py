"""Data with known answers, at the published designs. None of it uses the package's own code."""

import numpy as np
import pandas as pd

# Hand et al. (2009): median sustainable rate, first density a metre, and the standard deviations
# of the year, site and transect effects.
EXPERIMENTS = {
    "Jervis": (0.114, 7.5, 0.51, 0.17, 1.29),
    "Laredo": (0.057, 1.3, 0.18, 0.43, 0.92),
    "Tolmie": (0.119, 7.3, 0.24, 0.16, 0.48),
    "Zeballos": (0.144, 3.8, 0.12, 0.21, 0.82),
}
RATES = np.array([0, 0.02, 0.04, 0.08, 0.16])
SHORE_M, WIDTH_M, MASS_KG, TRANSECTS, FIRST_YEAR, YEARS = 10_000, 4, 0.3, 20, 1999, 8
LENGTHS_M = (30, 90)
SD_LOG_LENGTH = np.log(np.linspace(*LENGTHS_M, 1000)).std()


def productivity(x, peak, a, b):
    x_peak = a / (a + b)
    return peak * (x / x_peak) ** a * ((1 - x) / (1 - x_peak)) ** b


def biomass_path(catches, peak, a, b, steps=1000):
    """Euler's method in very short steps: x at the start of each year, for yearly catches."""
    path = [np.ones_like(catches[0])]
    for catch in catches:
        x = path[-1]
        for _ in range(steps):
            x = np.clip(x + (productivity(x, peak, a, b) - catch) / steps, 0, 1)
        path.append(x)
    return np.array(path)


def fishing_experiment(rng, name, *, sd_count=0.0):
    """Five 10 km sites of 20 transects, fished at shares of their first estimates for 8 years."""
    peak, density, sd_year, sd_site, sd_transect = EXPERIMENTS[name]
    while True:  # a site that runs out could not have landed its catch, so draw again
        a, b = rng.uniform(0.2, 1, 2)
        years = np.exp(rng.normal(0, sd_year, YEARS // 2 + 1))
        sites = density * np.exp(rng.normal(0, sd_site, len(RATES)))
        effects = np.exp(rng.normal(-(sd_transect**2) / 2, sd_transect, (len(RATES), TRANSECTS)))
        lengths = rng.uniform(*LENGTHS_M, effects.shape).round()
        unfished = WIDTH_M * sites[:, None] * effects * lengths / 60
        first = _counts(rng, unfished, sd_count)
        catches = RATES * first.mean(axis=1) / WIDTH_M * SHORE_M * MASS_KG
        x = biomass_path([catches / (sites * SHORE_M * MASS_KG)] * YEARS, peak, a, b)
        if x.min() > 0.05:
            break
    later = unfished * (x[2::2] * years[1:, None] / years[0])[..., None]
    counts = np.concatenate([first[None], _counts(rng, later, sd_count)])
    survey, site, transect = (index.ravel() for index in np.indices(counts.shape))
    transects = pd.DataFrame(
        {
            "area": [f"rate {rate:.0%}" for rate in RATES[site]],
            "transect": transect + 1,
            "year": FIRST_YEAR + 2 * survey,
            "count": counts.ravel(),
            "length_m": lengths[site, transect],
            "width_m": 4,
            "mean_mass_g": (1000 * MASS_KG * rng.normal(1, 0.08, counts.size)).round(1),
        }
    )
    landings = pd.DataFrame(
        [
            (f"rate {rate:.0%}", FIRST_YEAR + year, catch, SHORE_M)
            for rate, catch in zip(RATES, catches, strict=True)
            for year in range(YEARS)
        ],
        columns=["area", "year", "catch_kg", "shore_length_m"],
    )
    truth = {
        "msy_harvest_rate": productivity(max(x.min(), a / (a + b)), peak, a, b),
        "x_truncate": x.min(),
        "sd_year": sd_year,
        "sd_site": sd_site,
        "sd_transect": sd_transect,
    }
    return transects, landings, truth


def _counts(rng, mean, sd_count):
    noise = rng.gamma(sd_count**-2, sd_count**2, mean.shape) if sd_count else 1
    return rng.poisson(mean * noise)


# Smith (2013): eleven years of spot prawns in Howe Sound.
STEEPNESS, UNFISHED_SPAWNERS, SPAWNERS_PER_RECRUIT = 0.62, 498_240, np.exp(-3 * 0.88)
CATCHABILITY, EFFORT_INTERCEPT, EFFORT_EXPONENT, EFFORT_SIGMA = 6.75e-6, 7.23, 0.68, 0.15
OPENING_STOCK = 1e3 * np.array([349, 221, 187, 339, 276, 284, 326, 290, 317, 219, 284])


def error(rng, sigma, size=None):
    """A lognormal multiplier whose mean is one."""
    return np.exp(rng.normal(-(sigma**2) / 2, sigma, size))


def stock_and_recruits(rng, sigma, years=11):
    """A fished series, in which each year's recruits give the next year's spawners."""
    rows, spawners = [], 0.6 * UNFISHED_SPAWNERS
    for year in range(years):
        gain = np.exp(1.25 * np.log(5 * STEEPNESS) * (1 - spawners / UNFISHED_SPAWNERS))
        recruits = spawners / SPAWNERS_PER_RECRUIT * gain * error(rng, sigma)
        rows.append((2000 + year, spawners, recruits))
        spawners = recruits * SPAWNERS_PER_RECRUIT * rng.uniform(0.3, 0.9)
    return pd.DataFrame(rows, columns=["year", "spawners", "recruits"])


def trap_seasons(rng, *, natural_mortality=0.0, weeks=8):
    """Seasons in which effort follows last week's index and depletes the stock."""
    rows = []
    for year, stock in enumerate(OPENING_STOCK, start=2000):
        spawners_a_kg, last_index = rng.uniform(3, 6), None
        for week in range(8, 8 + weeks):
            index = CATCHABILITY * stock * spawners_a_kg * error(rng, 0.11)
            traps = np.exp(EFFORT_INTERCEPT) * (last_index or index) ** EFFORT_EXPONENT
            traps *= error(rng, EFFORT_SIGMA)
            fishing = CATCHABILITY * traps
            total = fishing + natural_mortality / 52
            catch = stock * fishing / total * -np.expm1(-total) * error(rng, 0.11)
            rows.append((year, week, traps, catch, index))
            stock, last_index = stock * np.exp(-total), index
    return pd.DataFrame(rows, columns=["year", "week", "traps", "catch_kg", "index"])
