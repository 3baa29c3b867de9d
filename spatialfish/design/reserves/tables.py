"""A reserve design's tables and layers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.water_mesh import widths_m
from spatialfish.design.handover import design_layer, whole_coast
from spatialfish.design.reserves.baselines import median_of
from spatialfish.design.reserves.blocks import number_reserves
from spatialfish.design.reserves.trial import DESIGNED, NO_RESERVES, Trial
from spatialfish.design.scores import by_case, margins, measure_weights
from spatialfish.scenario.base import EXPOSURES

MEDIAN = "median baseline"


def tables_of(trial: Trial) -> dict[str, pd.DataFrame]:
    coast, blocks, closed = trial.setup.coast, trial.terms.blocks, trial.designed
    number = number_reserves(coast, blocks, closed)
    frequency = trial.search.best.mean(axis=0)[blocks.of_segment]
    locked = np.select([blocks.locked_in, ~blocks.free], ["in", "out"], "")[blocks.of_segment]
    others = {
        name.replace(" ", "_"): each for name, each in trial.networks.items() if name != DESIGNED
    }
    tables = {
        "reserves": design_layer(coast, reserve=number)[closed],
        "segments": whole_coast(
            trial.setup, chosen=closed, frequency=frequency, locked=locked, **others
        ),
        "by_reserve": _by_reserve(trial, number, frequency),
        "representation": _representation(trial, closed),
    }
    if trial.proof:
        tables |= {
            "scores": pd.DataFrame(_scores(trial)),
            "margins": pd.DataFrame(_margins(trial)),
        }
        if trial.frontier_scores:
            tables["frontier"] = pd.DataFrame(_frontier(trial))
        if trial.setup.assumptions.levels:
            tables["cases"] = by_case(trial.proof, trial.setup.assumptions.table())
    return tables


def _share(trial: Trial, closed: Bools) -> float:
    return float(np.average(closed, weights=trial.setup.coast.size))


def _by_reserve(trial: Trial, number: np.ndarray, frequency: Floats) -> pd.DataFrame:
    coast, blocks = trial.setup.coast, trial.terms.blocks
    stock_kg = trial.setup.population.unfished_census.biomass_kg[0]
    displaced_kg = np.mean([model.catch_kg for model in trial.models], axis=0)
    rows = []
    for reserve in range(1, number.max() + 1):
        inside = number == reserve
        size, own = coast.size[inside], coast.segments[inside]
        kept, exported = _larvae(trial, inside)
        rows.append(
            {
                "reserve": reserve,
                "segments": inside.sum(),
                "length_km": widths_m(coast)[inside].sum() / 1000,
                "areas": ", ".join(own["area"].astype(str).unique()),
                "main_exposure": EXPOSURES[np.bincount(coast.exposure[inside], size).argmax()],
                "stock_kg": stock_kg[inside].sum(),
                "stock_fraction": stock_kg[inside].sum() / stock_kg.sum(),
                "displaced_catch_fraction": displaced_kg[inside].sum() / (displaced_kg.sum() or 1),
                "larvae_kept_fraction": kept,
                "larvae_exported_fraction": exported,
                "frequency": np.average(frequency[inside], weights=size),
                "locked_in": blocks.locked_in[blocks.of_segment[inside]].any(),
            }
        )
    return pd.DataFrame(rows)


def _larvae(trial: Trial, inside: Bools) -> tuple[float, float]:
    """Of a reserve's unfished eggs, the shares that settle within it, and on fished shore."""
    eggs = trial.setup.population.unfished_census.eggs * inside
    settled = trial.setup.population.dispersal.settle(eggs)[0] / (eggs.sum() or 1)
    return settled[inside].sum(), settled[~trial.designed].sum()


def _representation(trial: Trial, closed: Bools) -> pd.DataFrame:
    coast, terms = trial.setup.coast, trial.terms
    whole, held = (np.bincount(coast.exposure, coast.size * each) for each in (1, closed))
    present = np.flatnonzero(whole)
    return pd.DataFrame(
        {
            "exposure": np.array(EXPOSURES)[present],
            "coast_fraction": whole[present] / whole.sum(),
            "closed_fraction": held[present] / whole[present],
            "least_fraction": terms.representation * terms.share,
        }
    )


def _scores(trial: Trial) -> Iterator[dict[str, object]]:
    networks = trial.networks | {NO_RESERVES: trial.setup.geography.reserves(None)}
    for fishing, scores in trial.scores.items():
        for name, score in scores.items():
            row = {
                "fishing": fishing,
                "network": name,
                "closed_fraction": _share(trial, networks[name]),
            }
            yield row | score.summary()


def _margins(trial: Trial) -> Iterator[dict[str, object]]:
    for fishing, scores in trial.scores.items():
        for row in margins(scores, DESIGNED, trial.weight, trial.equal_stock_under(fishing)):
            yield {"fishing": fishing} | row
        for measure, weight in measure_weights(trial.weight).items():
            margin = scores[DESIGNED].margin_over(median_of(scores, weight), weight)
            yield {"fishing": fishing, "against": MEDIAN, "measure": measure} | margin._asdict()


def _frontier(trial: Trial) -> Iterator[dict[str, float]]:
    for (share, weight), score in trial.frontier_scores.items():
        closed = _share(trial, trial.frontier[share, weight])
        row = {"share": share, "conservation_weight": weight, "closed_fraction": closed}
        yield row | score.summary()
