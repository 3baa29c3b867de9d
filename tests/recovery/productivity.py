"""How often the productivity fit's bounds hold the truth, at the four published designs.

python -m tests.recovery.productivity
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.errors import InputWarning
from spatialfish.fitting.productivity import fit_productivity
from tests.recovery import designs


def one_experiment(folder, design, number, options):
    """A row for each parameter. Odd-numbered experiments are fitted in the spatial form."""
    rng = np.random.default_rng([list(designs.EXPERIMENTS).index(design), number])
    transects, catches, truth = designs.fishing_experiment(rng, design, sd_count=options.sd_count)
    transects.to_csv(folder / "surveys.csv", index=False)
    catches.to_csv(folder / "catches.csv", index=False)
    form = "spatial" if number % 2 else "linear"
    if form == "linear":  # this form doesn't see lengths, so they are part of a transect's effect
        truth["sd_transect"] = np.hypot(truth["sd_transect"], designs.SD_LOG_LENGTH)
    fit = fit_productivity(
        folder / "surveys.csv",
        form=form,
        overdispersed=options.overdispersed,
        rates=[0.042],
        chains=options.chains,
        draws=options.draws,
        seed=number,
    )
    rows = fit["estimates"].merge(fit["diagnostics"]).query("parameter in @truth")
    return rows.assign(design=design, number=number, form=form, truth=rows["parameter"].map(truth))


def summary(rows, by):
    scored = rows.assign(
        covered=rows["truth"].between(rows["q05"], rows["q95"]),
        below_q01=rows["truth"] < rows["q01"],
        median_over_truth=rows["median"] / rows["truth"],
    )
    return scored.groupby(by).agg(
        fits=("covered", "size"),
        covered=("covered", "sum"),
        below_q01=("below_q01", "sum"),
        median_over_truth=("median_over_truth", "median"),
        q05=("q05", "median"),
        q95=("q95", "median"),
        r_hat=("r_hat", "median"),
        bulk_draws=("bulk_draws", "median"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=12, help="of each design")
    parser.add_argument("--chains", type=int, default=1)
    parser.add_argument("--draws", type=int, default=300)
    parser.add_argument("--sd-count", type=float, default=0.0, help="noise beyond Poisson")
    parser.add_argument("--overdispersed", action="store_true")
    parser.add_argument("--out", type=Path, help="a CSV file to keep every fit in")
    options = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    fits = []
    with tempfile.TemporaryDirectory() as folder:
        for number in range(options.experiments):
            fits += [one_experiment(Path(folder), d, number, options) for d in designs.EXPERIMENTS]
            if options.out:
                pd.concat(fits).to_csv(options.out, index=False)
    rows = pd.concat(fits)
    rates = rows.query("parameter == 'msy_harvest_rate'")
    for table in (summary(rows, "parameter"), summary(rates, "design"), summary(rates, "form")):
        print(table.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
