"""The tables and layers that ``patterns`` writes."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from spatialfish.analysis.patterns.disclosure import Disclosure
from spatialfish.analysis.patterns.logbook import RUN_LABELS
from spatialfish.analysis.patterns.placing import Placed

Run = tuple[tuple[str, str], ...]  # a simulated history's strategy and replicate; () for a real one

_OF_A_DIVE = ["row", "year", "vessel"]


def pattern_tables(shown: Mapping[Run, Disclosure], placed: Placed) -> dict[str, pd.DataFrame]:
    """Each history's rows in turn. ``patterns`` alone is a mean over replicates."""
    of_each = [_labelled(_of_history(each), run) for run, each in shown.items()]
    tables = {
        name: pd.concat([each[name] for each in of_each if name in each], ignore_index=True)
        for name in dict.fromkeys(name for each in of_each for name in each)
    }
    by = [name for name in ("strategy", "pattern") if name in tables["patterns"]]
    tables["patterns"] = tables["patterns"].groupby(by, sort=False)["value"].mean().reset_index()
    hides = next(iter(shown.values())).hides
    for name, dives in (("unplaced", placed.unplaced), ("doubtful", placed.doubtful)):
        listed = dives[["row", "reason"]] if hides else dives
        tables[name] = listed.sort_values("row", kind="stable", ignore_index=True)
    return tables


def _of_history(shown: Disclosure) -> dict[str, pd.DataFrame]:
    history, axis = shown.history, shown.history.axis
    patterns = pd.Series(history.patterns(), name="value", dtype=float).rename_axis("pattern")
    tables = {
        "patterns": patterns.dropna().reset_index(),
        "yearly": shown.yearly,
        "areas": shown.areas,
        "revisits": history.revisits,
        "exposure": history.exposure,
        "fished": axis.as_layer(shown.fished),
        "years_fished": axis.as_layer(shown.years_fished),
    }
    if history.is_dense.any():
        tables["dense_unfished"] = _dense_unfished(shown)
    if not shown.hides:
        tables["dives"] = axis.as_layer(history.pieces[[*_OF_A_DIVE, "catch_kg", "low", "high"]])
        inside = history.in_closures.groupby(_OF_A_DIVE)[["km", "catch_kg"]].sum(min_count=1)
        tables["in_closures"] = inside.reset_index()
    return tables


def _dense_unfished(shown: Disclosure) -> gpd.GeoDataFrame:
    columns = ["segment_id", "length_m", "area", "exposure", "density", "geometry"]
    segments = shown.history.axis.coast.segments.assign(density=shown.history.density)
    return segments.loc[shown.dense_unfished, columns].sort_values("density", ascending=False)


def _labelled(tables: dict[str, pd.DataFrame], run: Run) -> dict[str, pd.DataFrame]:
    labels = [name for name in RUN_LABELS if name in dict(run)]
    return {name: table.assign(**dict(run))[[*labels, *table]] for name, table in tables.items()}
