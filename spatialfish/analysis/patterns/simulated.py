"""The histories of a simulated fleet, straight from the engine and with no geometry in between."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialfish.analysis.patterns.axis import Axis, kilometres
from spatialfish.analysis.patterns.history import History
from spatialfish.engine.outcome import Outcome


def simulated_histories(outcome: Outcome, axis: Axis, strategy: int = 0) -> Iterator[History]:
    """One for each replicate that kept a logbook and made a dive."""
    experiment = outcome.experiment
    plan = experiment.plans[strategy]
    closed = plan.zoning.fishable_unit(plan.years[-1]) < 0
    density = plan.population.unfished_density
    if experiment.replicates_differ:  # each has a map of its own
        density = np.full(len(density), np.nan)
    for record in outcome.records_of(strategy):
        if "logbook" in record.tables:
            for _, dives in record.tables["logbook"].groupby("replicate"):
                yield History(axis, _pieces(dives, axis), closed, density)


def _pieces(dives: pd.DataFrame, axis: Axis) -> pd.DataFrame:
    segment = dives["segment"].to_numpy()
    low, high = (axis.position(segment, dives[side].to_numpy()) for side in ("start", "end"))
    pieces = dives[["year", "vessel", "catch_kg", "segment"]]
    pieces = pieces.assign(dive=dives.index, low=low, high=high)
    return pieces.assign(km=kilometres(pieces))
