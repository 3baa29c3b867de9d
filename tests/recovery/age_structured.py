"""The bias of the productivity fit, whose model has no ages, on an age-structured stock.

python -m tests.recovery.age_structured
"""

import tempfile
import warnings
from pathlib import Path

import pandas as pd

import spatialfish
from tests.recovery.productivity import summary

EXPERIMENTS, TRUE_RATES = 12, (0.04, 0.08, 0.12)


def fits(folder, true_rate):
    changes = {"species.msy_harvest_rate": true_rate, "output.survey_replicates": EXPERIMENTS}
    spatialfish.run(
        "fishing-experiment", out=folder, replicates=EXPERIMENTS, changes=changes, report=False
    )
    for replicate in range(1, EXPERIMENTS + 1):
        fit = spatialfish.fit_productivity(
            folder / "surveys.csv", where={"replicate": replicate}, chains=1, draws=300
        )
        rows = fit["estimates"].merge(fit["diagnostics"])
        yield rows.query("parameter == 'msy_harvest_rate'").assign(truth=true_rate)


if __name__ == "__main__":
    warnings.simplefilter("ignore", spatialfish.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.concat(row for rate in TRUE_RATES for row in fits(Path(folder, str(rate)), rate))
    print(summary(rows, "truth").round(3).to_string())
