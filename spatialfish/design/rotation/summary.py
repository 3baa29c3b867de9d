"""A rotation design's tables, layers and written answer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialfish.design.export import design_layer, whole_coast
from spatialfish.design.rotation.search import Layout
from spatialfish.design.rotation.stages import EQUAL_LENGTHS, PRESENT, RotationDesign
from spatialfish.design.scores import by_case, margins, named_caveats
from spatialfish.results.caveats import caveat_sentence
from spatialfish.scenario.strategy import ThresholdSettings
from spatialfish.wording import joined, points, quoted, rounded, weight_text

_EXTENT = {"m": ("length_km", 1e3), "m2": ("area_km2", 1e6)}


def tables_of(design: RotationDesign) -> dict[str, pd.DataFrame]:
    layout, setup = design.best_layout, design.setup
    columns = {"unit": layout.unit + 1, "first_year": layout.first_year[layout.unit]}
    is_spare = layout.pattern.turn[layout.unit] < 0
    by_unit = _by_unit(layout)
    tables = {
        "units": design_layer(setup.coast, **columns, is_insurance=is_spare),
        "segments": whole_coast(setup, fishable_stock_kg=layout.fishable.stock_kg.mean(axis=0)),
        "by_unit": by_unit,
        "by_year": _by_year(layout, by_unit),
    }
    if design.validation:
        tables["scores"] = _scores(design)
        tables["margins"] = pd.DataFrame(
            margins(design.validation, design.name, design.weight, design.equal_stock)
        )
        if setup.assumptions.levels:
            tables["cases"] = by_case(design.validation, setup.assumptions.table())
    return tables


def _by_unit(layout: Layout) -> pd.DataFrame:
    fishable, coast, unit = layout.fishable, layout.fishable.coast, layout.unit
    port = layout.farthest_km.argmin(axis=1)
    trip_km = pd.Series(fishable.port_km[port[unit], np.arange(len(unit))])
    trip_km = trip_km.where(fishable.has_stock)
    extent, per_km = _EXTENT[coast.size_units]
    areas = coast.segments["area"].astype(str).groupby(unit).unique()
    return pd.DataFrame(
        {
            "unit": np.arange(len(port)) + 1,
            "first_year": layout.first_year,
            "is_insurance": layout.pattern.turn < 0,
            "segments": np.bincount(unit),
            extent: np.bincount(unit, coast.size) / per_km,
            "stock_kg": np.bincount(unit, fishable.stock_kg.mean(axis=0)),
            "from_even": layout.unit_from_even,
            "port": np.array(fishable.ports, dtype=object)[port],
            "nearest_km": trip_km.groupby(unit).min(),
            "farthest_km": trip_km.groupby(unit).max(),
            "areas": areas.map(", ".join),
        }
    )


def _by_year(layout: Layout, by_unit: pd.DataFrame) -> pd.DataFrame:
    years = by_unit[~by_unit["is_insurance"]].groupby("first_year")
    table = years[[_EXTENT[layout.fishable.coast.size_units][0], "stock_kg"]].sum()
    table.insert(0, "units", years["unit"].agg(lambda units: ", ".join(map(str, units))))
    return table.assign(from_even=layout.year_from_even).reset_index()


def _scores(design: RotationDesign) -> pd.DataFrame:
    drawn = [
        {"plan": name, **layout.pattern._asdict()}
        | {"year_from_even": np.abs(layout.year_from_even).max()}
        | {"unit_from_even": np.abs(layout.unit_from_even).max()}
        for name, layout in design.layouts.items()
    ]
    matched = {
        name: {"key": match.control.key, "value": match.value}
        for name, match in design.matches.items()
        if name != PRESENT
    }
    scores = [
        {"plan": name} | score.summary() | matched.get(name, {})
        for name, score in design.validation.items()
    ]
    return pd.DataFrame(drawn).convert_dtypes().merge(pd.DataFrame(scores), on="plan", how="right")


def answer(design: RotationDesign) -> list[str]:
    """The answer's sentences. The first is a headline that can stand alone."""
    layout, setup = design.best_layout, design.setup
    years, units = np.abs(layout.year_from_even).max(), np.abs(layout.unit_from_even).max()
    drawn = (
        f"{design.name}: each year's stock is within {years:.1%} of even, and each unit's within "
        f"{units:.1%}{', in every case' * bool(setup.assumptions.levels)}."
    )
    if not design.validation:
        return [drawn, "This is the best design so far. It has not been proved."]
    own, match, rules = design.validation[design.name], design.matches.get(design.name), ""
    if match and match.value != match.control.value:
        rules = f", with {match.control.key} at {match.value:g} and not {match.control.value:g}"
    missed = ", and misses an objective" * (not own.meets_objectives.all())
    outcome = (
        f"Under the rules of {quoted(setup.strategy.name)}{rules}, it lands {own.words()}{missed}."
    )
    return [drawn, outcome, _comparison(design), *caveat_sentence(named_caveats(design.validation))]


def _comparison(design: RotationDesign) -> str:
    gains, own = design.equal_stock, design.validation[design.name]
    if not gains:
        rival = design.validation[PRESENT]
        gap = own.spawning_fraction.mean() - rival.spawning_fraction.mean()
        return (
            f"It lands {own.margin_over(rival, 0).words()} {PRESENT}, with spawning biomass "
            f"{points(gap)} {'lower' if gap < 0 else 'higher'}; they could not be brought to equal "
            "stock, so to compare them fairly, use spatialfish tune on scenario.toml."
        )
    rivals = [name for name in (PRESENT, EQUAL_LENGTHS) if name in gains]
    parts = [f"{gains[name].words()} {name}" for name in rivals]
    if others := [name for name in design.layouts if name in gains]:
        nearest = min(others, key=lambda name: gains[name].change)
        parts.append(
            f"{gains[nearest].words()} the next of {len(others) + 1} rotations ({nearest})"
        )
    tie = ", which is a tie" * all(gain.is_tie for gain in gains.values())
    return f"At equal spawning biomass it lands {joined(parts)}{tie}."


def remarks(design: RotationDesign) -> Iterator[str]:
    layout, strategy = design.best_layout, design.setup.strategy
    port = "one port" if strategy.ports else "one assumed port"
    km = rounded(layout.farthest_km.min(axis=1).max())
    yield f"All of each unit is within {km} km of {port} by water."
    if layout.pattern.primary % layout.pattern.period:
        yield "The years have unequal numbers of units, so years with fewer have larger units."
    if isinstance(strategy.opening, ThresholdSettings):
        yield f"The {strategy.opening.rule} rule is kept, so the years shown are first openings."
    elif strategy.limit is None and not design.matches:
        yield (
            "The strategy has no TAC, so an open unit is fished as hard as at present, and a "
            "longer period means less fishing."
        )


def readable_units(by_unit: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Unit": by_unit["unit"],
            "Year": by_unit["first_year"].astype(str).mask(by_unit["is_insurance"], "spare"),
            **_sizes(by_unit),
            "Port": by_unit["port"],
            "Farthest (km)": by_unit["farthest_km"].map(rounded),
        }
    )


def readable_years(by_year: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Year": by_year["first_year"], "Units": by_year["units"], **_sizes(by_year)}
    )


def _sizes(table: pd.DataFrame) -> dict[str, pd.Series]:
    extents = {"length_km": "Shore (km)", "area_km2": "Area (km²)"}
    return {
        **{label: table[name].map(rounded) for name, label in extents.items() if name in table},
        "Stock": table["stock_kg"].map(weight_text),
        "From even": table["from_even"].map("{:+z.1%}".format),
    }
