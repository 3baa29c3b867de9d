"""What the plan doesn't know: where it fails, what knowing would buy, and where to dive next."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.geodesy import transform_points
from spatialfish.coast.zones.stretches import equal_stretches
from spatialfish.inputs.crs import LONLAT
from spatialfish.planning.curves import Curves, gain, is_kept
from spatialfish.planning.search import Search
from spatialfish.results.comparison import wilson_interval
from spatialfish.scenario.document import with_changes

MOVEMENT = ("larvae.mean_distance_km", "migration.mean_distance_m", "migration.deep_share")
TRANSECTS = 20
_SPANS = (-0.75, 0.75)  # further rates to run, in the logarithm
_FOLDS = 5
_SHARED_YEARS = "species.recruitment_correlation_km"


def drawn_values(search: Search) -> dict[str, Floats]:
    """The keys that differ between the validation futures."""
    data = search.proofs[search.best].dataset
    keys = data["parameter"].to_numpy().tolist() if "drawn" in data else []
    drawn = {key: data["drawn"].sel(parameter=key).to_numpy() for key in keys}
    return {key: values for key, values in drawn.items() if np.ptp(values)}


def migration_cases(search: Search) -> pd.DataFrame:
    """How the plan fares in the lowest, middle and highest third of each kind of movement."""
    measures, rows = search.proofs[search.best].measures.isel(strategy=0), []
    goals = search.aims.objectives
    kept = np.array([is_kept(measures[goal.measure].to_numpy(), goal) for goal in goals])
    for key, values in drawn_values(search).items():
        edges = np.quantile(values, [0, 1 / 3, 2 / 3, 1])
        for low, high in pairwise(edges) if key in MOVEMENT else ():
            within = (values >= low) & (values <= high)
            if not within.any():
                continue
            shares = kept[:, within].mean(axis=1)
            hardest = int((shares - [goal.probability for goal in goals]).argmin())
            lower, upper = wilson_interval(shares[hardest], within.sum())
            rows.append(
                {"key": key, "low": low, "high": high, "futures": within.sum()}
                | {"probability": goals[hardest].probability, "achieved": shares[hardest]}
                | {"lower": lower, "upper": upper}
                | {"long_run_catch_kg": measures["long_run_catch_kg"].to_numpy()[within].mean()}
            )
    return pd.DataFrame(rows)


def with_shared_years(search: Search) -> pd.DataFrame | None:
    """The objectives table if the whole coast had the same good and bad years."""
    species = search.drafter.start.settings.species
    is_local = species.sigma and math.isfinite(species.recruitment_correlation_km)
    if not is_local or _SHARED_YEARS in drawn_values(search):
        return None
    table = {"": search.drafter.strategy(search.best, search.rates[search.best])}
    label, changes = "Sharing good and bad years", {_SHARED_YEARS: math.inf}
    return search.results(table, search.replicates, label, changes=changes).objectives


def value_of_information(search: Search) -> pd.DataFrame:
    """The gain at equal risk from knowing each thing, and then setting the harvest rate by it."""
    label, drawn = "Valuing information", drawn_values(search)
    curves = search.wider_curves(_SPANS, label)
    unknowns = {
        "larval distance": [MOVEMENT[0]],
        "adult movement": [MOVEMENT[1]],
        "deep refuge": [MOVEMENT[2]],
        "productivity": [key for key in drawn if key.startswith("species.")],
    }
    gains = {
        name: gain(curves, curves, informed_shifts(curves, [drawn[key] for key in keys]))
        for name, keys in unknowns.items()
        if keys and set(keys) <= set(drawn)
    }
    exact = {"survey.density_cv": 0, "survey.mass_cv": 0}
    tables = {
        rate: with_changes(search.drafter.strategy(search.best, rate), exact)
        for rate in {
            min(search.rates[search.best] * math.exp(each), 1.0) for each in (-0.25, 0.1, 0.45)
        }
    }
    gains["map"] = gain(
        Curves(search.measures(tables, search.replicates, label), search.aims), curves
    )
    rows = [(name, mean, mean - half, mean + half) for name, (mean, half) in gains.items()]
    table = pd.DataFrame(rows, columns=["knowing", "gain", "lower", "upper"])
    table[search.aims.measure] = table["gain"] * abs(curves.tuned().performance)
    return table.sort_values("gain", ascending=False, ignore_index=True)


def informed_shifts(curves: Curves, known: list[Floats]) -> Ints:
    """How far to move each future's rate, given these values.

    Each future's best rate is regressed on their ranks. A future's shift comes from a fit to the
    other futures, so that no hindsight leaks in.
    """
    ranks = np.array([each.argsort().argsort() / len(each) - 0.5 for each in known])
    terms = np.vstack([np.ones(curves.replicates), ranks, ranks**2]).T
    best, fold = curves.own_best_steps(), np.arange(curves.replicates) % _FOLDS
    shifts = np.zeros(len(best))
    for each in np.unique(fold):
        slopes = np.linalg.lstsq(terms[fold != each], best[fold != each], rcond=None)[0]
        shifts[fold == each] = (terms[fold == each] - terms.mean(axis=0)) @ slopes
    return np.rint(shifts).astype(np.int64)


def next_transects(search: Search) -> pd.DataFrame:
    """A random place in each of the open stretches that have had the fewest dives.

    They don't seek out rich shore, as dives that did would inflate the next quota.
    """
    drafter = search.drafter
    coast, zones, dives = drafter.coast, drafter.zones(search.best), drafter.start.dives
    dived = dives.segments if dives else np.zeros(0, np.int64)
    size = coast.size * ~(zones.closed | drafter.existing) * (drafter.stock_kg > 0)
    count = min(len(coast), math.ceil((TRANSECTS + len(dived)) * coast.size.sum() / size.sum()))
    stretch, rng = equal_stretches(coast, count), np.random.default_rng(drafter.start.settings.seed)
    need = np.bincount(stretch, size) / (1 + np.bincount(stretch[dived], minlength=count))
    chosen = [each for each in np.argsort(-need, kind="stable")[:TRANSECTS] if need[each]]

    def places() -> Iterator[int]:
        for each in chosen:
            weights = size * (stretch == each)
            yield int(rng.choice(len(size), p=weights / weights.sum()))

    rows = np.array(list(places()))
    lon, lat = transform_points(coast.midpoints[rows], coast.segments.crs, LONLAT).round(5).T
    units = zones.of_kind("unit")
    unit = np.array([zones.segments[each.name][rows] for each in units]).argmax(axis=0)
    table = pd.DataFrame({"unit": unit, "lon": lon, "lat": lat}).sort_values(["unit", "lat"])
    table["unit"] = [units[at].name for at in table["unit"]]
    table.insert(0, "transect", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)
