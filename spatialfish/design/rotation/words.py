"""A rotation's answer in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialfish.design.rotation.trial import EQUAL_LENGTHS, PRESENT, Trial
from spatialfish.design.scores import weight_words
from spatialfish.results.headline import rounded
from spatialfish.scenario.openings import ThresholdSettings


def answer(trial: Trial) -> list[str]:
    """Short paragraphs, of which the first can stand alone."""
    layout, bench = trial.designed, trial.bench
    years, units = np.abs(layout.year_miss).max(), np.abs(layout.unit_miss).max()
    paragraphs = [
        f"{trial.name}: each year's stock is within {years:.1%} of even, and each unit's within "
        f"{units:.1%}{', in every case' * bool(bench.assumptions.levels)}.",
        " ".join(_remarks(trial)),
    ]
    if not trial.proof:
        return [*paragraphs, "This is the best design so far. It has not been proved."]

    own = trial.proof[trial.name]
    outcome = [f"Under the rules of '{bench.strategy.name}', it lands {own.words()}."]
    if not own.meets_objectives.all():
        outcome.append("It misses an objective of the scenario.")
    for name in (PRESENT, EQUAL_LENGTHS):
        rival = trial.proof[name]
        outcome.append(
            f"Against {name}, catch is {own.margin_over(rival, 0)} and spawning biomass "
            f"{own.margin_over(rival, 1)}; catch has a year-to-year CV of "
            f"{own.catch_cv.mean():.1%}, against {rival.catch_cv.mean():.1%}."
        )
    count = len(trial.layouts)
    chosen = f"It is the best of {count} rotations in simulation. " * (count > 1)
    return [*paragraphs, " ".join(outcome), chosen + bench.proof_words()]


def _remarks(trial: Trial) -> Iterator[str]:
    layout, strategy = trial.designed, trial.bench.strategy
    port = "one port" if getattr(strategy.fleet, "ports", []) else "one assumed port"
    km = rounded(layout.farthest_km.min(axis=1).max())
    yield f"All of each unit is within {km} km of {port} by water."
    if layout.pattern.primary % layout.pattern.period:
        yield "The years have unequal numbers of units, so some have larger ones."
    if isinstance(strategy.opening, ThresholdSettings):
        yield f"The {strategy.opening.rule} rule is kept, so the years are only first openings."
    elif strategy.limit is None:
        yield (
            "The strategy has no limit, so each opening is fished as hard as it is now, and a "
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
        "Stock": table["stock_kg"].map(weight_words),
        "From even": table["from_even"].map("{:+z.1%}".format),
    }
