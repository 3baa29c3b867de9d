"""The tables, layers and written answer of ``harvest_patterns``."""

from collections.abc import Iterator, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.field_data.patterns.disclosure import Disclosure
from spatialfish.field_data.patterns.dives import Dives
from spatialfish.field_data.patterns.logbook import RUN_LABELS
from spatialfish.field_data.patterns.placing import Placed
from spatialfish.wording import year_text

Run = tuple[tuple[str, str], ...]  # a simulated logbook's strategy and replicate; () for a real one

_DIVE_COLUMNS = ["row", "year", "vessel"]


def pattern_tables(
    disclosures: Mapping[Run, Disclosure], placed: Placed
) -> dict[str, pd.DataFrame]:
    """The tables of all runs, stacked. Only ``patterns`` is a mean over replicates."""
    by_run = [_labelled(_tables_of_run(each), run) for run, each in disclosures.items()]
    tables = {
        name: pd.concat([each[name] for each in by_run if name in each], ignore_index=True)
        for name in dict.fromkeys(name for each in by_run for name in each)
    }
    by = [name for name in ("strategy", "pattern") if name in tables["patterns"]]
    tables["patterns"] = tables["patterns"].groupby(by, sort=False)["value"].mean().reset_index()
    hides = next(iter(disclosures.values())).hides
    for name, dives in (("unplaced", placed.unplaced), ("doubtful", placed.doubtful)):
        listed = dives[["row", "reason"]] if hides else dives
        tables[name] = listed.sort_values("row", kind="stable", ignore_index=True)
    return tables


def _tables_of_run(disclosure: Disclosure) -> dict[str, pd.DataFrame]:
    dives, axis = disclosure.dives, disclosure.dives.axis
    patterns = pd.Series(dives.patterns(), name="value", dtype=float).rename_axis("pattern")
    tables = {
        "patterns": patterns.dropna().reset_index(),
        "yearly": disclosure.yearly,
        "areas": disclosure.areas,
        "revisits": dives.revisits,
        "exposure": dives.exposure,
        "fished": axis.as_layer(disclosure.fished),
        "years_fished": axis.as_layer(disclosure.years_fished),
    }
    if dives.is_dense.any():
        tables["dense_unfished"] = _dense_unfished(disclosure)
    if not disclosure.hides:
        tables["dives"] = axis.as_layer(dives.pieces[[*_DIVE_COLUMNS, "catch_kg", "low", "high"]])
        inside = dives.in_closures.groupby(_DIVE_COLUMNS)[["km", "catch_kg"]].sum(min_count=1)
        tables["in_closures"] = inside.reset_index()
        if axis.terms.by_patch:  # a patch's shape and size are not the dive's
            middles = shapely.points(axis.coast.midpoints)[dives.pieces["segment"]]
            tables["dives"] = (
                tables["dives"]
                .drop(columns=axis.size_column)
                .assign(geometry=gpd.GeoSeries(middles, crs=axis.coast.segments.crs))
            )
            tables["in_closures"] = tables["in_closures"].drop(columns="km")
            tables["patches"] = dives.by_segment
    return {name: axis.terms.named(table) for name, table in tables.items()}


def _dense_unfished(disclosure: Disclosure) -> gpd.GeoDataFrame:
    axis = disclosure.dives.axis
    columns = ["segment_id", axis.size_column, "area", "exposure", "density", "geometry"]
    segments = axis.coast.segments.assign(density=disclosure.dives.density)
    return segments.loc[disclosure.dense_unfished, columns].sort_values("density", ascending=False)


def _labelled(tables: dict[str, pd.DataFrame], run: Run) -> dict[str, pd.DataFrame]:
    labels = [name for name in RUN_LABELS if name in dict(run)]
    return {name: table.assign(**dict(run))[[*labels, *table]] for name, table in tables.items()}


def answer(disclosures: Mapping[Run, Disclosure], placed: Placed) -> list[str]:
    """The findings in sentences. Of a simulated logbook's runs, only the first is described."""
    run, first = next(iter(disclosures.items()))
    headline, *rest = _pattern_sentences(first.dives)
    sentences, terms = [headline, *placed.notes, *rest], first.dives.axis.terms
    where = "in a patch" if terms.by_patch else "on the shore"
    left_out, counted = len(placed.unplaced), placed.pieces["dive"].nunique()
    sentences.append(
        f"Of {counted + left_out:,} dives, {left_out:,} could not be placed and are left out."
        if left_out
        else f"Every dive was placed {where} ({counted:,} in all)."
    )
    if first.hides:
        sentences.append(
            f"{'Patches' if terms.by_patch else 'Shore'} and areas fished by fewer than "
            f"{first.min_vessels} vessels are hidden, but count in the totals."
        )
    if len(disclosures) > 1:
        which = ", ".join(f"{label} '{name}'" for label, name in run)
        sentences.append(
            f"These figures and the maps are of {which}. The files hold all "
            f"{len(disclosures):,} runs."
        )
    return sentences


def _pattern_sentences(dives: Dives) -> Iterator[str]:
    patterns, years, terms = dives.patterns(), dives.yearly["year"], dives.axis.terms
    open_km, ever_km = dives.exposure["open_km"].sum(), dives.revisits["km"].sum()
    fraction = np.nan_to_num(patterns[f"{terms.place}_fished_fraction"])
    did = "dived in patches that make up" if terms.by_patch else "fished"
    fished = f"the fleet {did} {fraction:.1%} of {terms.amount(open_km)} of open {terms.ground}"
    first = year_text(years.min())
    if len(years) == 1:
        yield f"In {first} {fished}."
    else:
        yield f"From {first} to {years.max()} {fished} in an average year."
        once = dives.revisits.iloc[0]
        yield (
            f"Of the {terms.amount(ever_km)} ever fished, {once['share']:.0%} was fished in just "
            f"one year; choosing at random would give {once['share_if_random']:.0%}."
        )
    yield from _patch_sentences(patterns) if terms.by_patch else _shore_sentences(dives, patterns)
    if (never := patterns.get("dense_never_fished")) is not None:
        yield f"Of the densest tenth of the {terms.ground}, {never:.0%} was never fished."
    if dives.closed.any():
        where = "in closed patches" if terms.by_patch else "on closed shore"
        yield f"Dives {where}: {dives.in_closures['dive'].nunique():,}."


def _shore_sentences(dives: Dives, patterns: Mapping[str, float]) -> Iterator[str]:
    yield f"Shore that was fished in a year was dived {patterns['overlap_ratio']:.1f} times over."
    if patterns["km_per_tonne"] > 0:
        yield f"Each tonne took {dives.axis.terms.amount(patterns['km_per_tonne'])} of shore."


def _patch_sentences(patterns: Mapping[str, float]) -> Iterator[str]:
    yield f"A patch that was fished in a year had {patterns['dives_per_patch']:,.1f} dives."
    if patterns["kg_per_dive"] > 0:
        yield f"A dive landed {patterns['kg_per_dive']:,.1f} kg on average."
    yield (
        "One dive counts a whole patch as fished, so the ground really dived may be far less. "
        "Dissolved and undissolved length, the overlap ratio and km per tonne need a shore, and "
        "are not given."
    )
