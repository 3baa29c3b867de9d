"""How often the Ricker, depletion and effort fits' 90% bounds hold the truth.

python -m tests.recovery.regressions
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.errors import InputError, InputWarning
from spatialfish.fitting.ricker import fit_ricker
from spatialfish.fitting.trap_seasons import fit_depletion, fit_effort
from tests.recovery import designs

DATA_SETS, NATURAL_MORTALITY = 300, 0.88
ricker = partial(fit_ricker, spawners_per_recruit=designs.SPAWNERS_PER_RECRUIT)
seasons = partial(designs.trap_seasons, natural_mortality=NATURAL_MORTALITY)
CATCHABILITY = {"catchability": designs.CATCHABILITY}
CASES = {
    **{
        f"ricker, {years} years, sigma {sigma}": (
            partial(designs.stock_and_recruits, sigma=sigma, years=years),
            ricker,
            {
                "steepness": designs.STEEPNESS,
                "unfished_spawners": designs.UNFISHED_SPAWNERS,
                "recruitment_sigma": sigma,
            },
        )
        for years, sigma in ((11, 0.25), (11, 0.62), (40, 0.62))
    },
    "depletion, M given": (
        seasons,
        partial(fit_depletion, natural_mortality=NATURAL_MORTALITY),
        CATCHABILITY,
    ),
    "depletion, M left out": (seasons, fit_depletion, CATCHABILITY),
    "effort": (
        seasons,
        fit_effort,
        {
            "effort_intercept": designs.EFFORT_INTERCEPT,
            "effort_exponent": designs.EFFORT_EXPONENT,
            "effort_sigma": designs.EFFORT_SIGMA,
        },
    ),
}


def recover(path, simulate, fit, truth):
    rng, estimates = np.random.default_rng(0), []
    for seed in range(DATA_SETS):
        simulate(rng).to_csv(path, index=False)
        try:
            estimates.append(fit(path, seed=seed)["estimates"])
        except InputError:  # a series that the model can't explain; "fits" counts the rest
            continue
    rows = pd.concat(estimates).query("parameter in @truth")
    true = rows["parameter"].map(truth)
    rows = rows.assign(covered=true.between(rows["q05"], rows["q95"]), ratio=rows["median"] / true)
    return rows.groupby("parameter").agg(
        fits=("covered", "size"), covered=("covered", "mean"), median_over_truth=("ratio", "median")
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        results = {name: recover(Path(folder) / "data.csv", *case) for name, case in CASES.items()}
    print(pd.concat(results).round(3).to_string())
