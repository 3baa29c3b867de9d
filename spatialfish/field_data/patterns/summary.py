"""The tables, layers and written answer of ``patterns``."""

from collections.abc import Iterator, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.field_data.patterns.disclosure import Disclosure
from spatialfish.field_data.patterns.dives import Dives
from spatialfish.field_data.patterns.logbook import RUN_LABELS
from spatialfish.field_data.patterns.placing import Placed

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


def answer(shown: Mapping[Run, Disclosure], placed: Placed) -> list[str]:
    """Of the first history, where a simulated logbook holds several."""
    run, first = next(iter(shown.items()))
    sentences = list(_findings(first.history))
    left_out, counted = len(placed.unplaced), placed.pieces["dive"].nunique()
    sentences.append(
        f"Of {counted + left_out:,} dives, {left_out:,} could not be placed and are left out."
        if left_out
        else f"Every dive was placed on the shore ({counted:,} in all)."
    )
    if first.hides:
        sentences.append(
            f"Shore and areas fished by fewer than {first.min_vessels} vessels are hidden, but "
            "count in the totals."
        )
    if len(shown) > 1:
        which = ", ".join(f"{label} '{name}'" for label, name in run)
        sentences.append(
            f"These figures and the maps are of {which}. The files hold all {len(shown):,} runs."
        )
    return sentences


def _findings(history: Dives) -> Iterator[str]:
    patterns, years = history.patterns(), history.yearly["year"]
    open_km, ever_km = history.exposure["open_km"].sum(), history.revisits["km"].sum()
    share = (
        f"{np.nan_to_num(patterns['shore_fished_fraction']):.1%} of {_km(open_km)} of open shore"
    )
    first = years.min() if years.min() >= 1000 else f"year {years.min()}"
    if len(years) == 1:
        yield f"In {first} the fleet fished {share}."
    else:
        yield f"From {first} to {years.max()} the fleet fished {share} in an average year."
        once = history.revisits.iloc[0]
        yield (
            f"Of the {_km(ever_km)} ever fished, {once['share']:.0%} was fished in just one year; "
            f"choosing at random would give {once['share_if_random']:.0%}."
        )
    yield f"Shore that was fished in a year was dived {patterns['overlap_ratio']:.1f} times over."
    if patterns["km_per_tonne"] > 0:
        yield f"Each tonne took {_km(patterns['km_per_tonne'])} of shore."
    if (never := patterns.get("dense_never_fished")) is not None:
        yield f"Of the densest tenth of the shore, {never:.0%} was never fished."
    if history.closed.any():
        yield f"Dives on closed shore: {history.in_closures['dive'].nunique():,}."


def _km(km: float) -> str:
    return f"{km:,.0f} km" if km >= 100 else f"{km:.3g} km"
