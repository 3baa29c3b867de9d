"""Results by fleet and by port: their tables, and the sentence that sums them up."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.results.variables import ACCOUNTS
from spatialfish.wording import joined, names, percent, quoted, rounded, weight_text


def account_tables(
    dataset: xr.Dataset, last_years: int | None, discount_rate: float
) -> dict[str, pd.DataFrame]:
    """``by_fleet`` and ``by_port``, where they apply: yearly means over the judged years.

    ``present_value`` covers the whole run, and leaves out the cost of surveys.
    """
    tables = {}
    for by, columns in ACCOUNTS.items():
        if f"{by}_name" not in dataset:
            continue
        labels = {"port_fleet": "fleet"} if by == "port" else {}
        labels[f"{by}_name"] = by
        judged = dataset[[f"{by}_{n}" for n in columns]].isel(year=slice(-(last_years or 0), None))
        discount = (1 + discount_rate) ** -(dataset["year"] - dataset["year"][0])
        means = judged.mean(["replicate", "year"]).assign(
            present_value=(dataset[f"{by}_profit"] * discount).sum("year").mean("replicate")
        )
        table = xr.merge([dataset[list(labels)], means]).to_dataframe(["strategy", by])
        table = table.droplevel(by).reset_index().rename(columns=labels)
        table = table.rename(columns={f"{by}_{name}": name for name in columns})
        tables[f"by_{by}"] = table[table[by] != ""].replace(np.inf, np.nan).reset_index(drop=True)
    return tables


def fleet_sentence(
    by_fleet: pd.DataFrame | None, strategy: str, years: Sequence[int]
) -> Iterator[str]:
    """What each fleet lands under a strategy, and how much of its own limit it leaves."""
    if by_fleet is None or len(rows := by_fleet[by_fleet["strategy"] == strategy]) < 2:
        return
    if not (total_kg := rows["catch_kg"].sum()):
        return
    parts = []
    for row in rows.to_dict("records"):
        left = row["uncaught_kg"] / (row["uncaught_kg"] + row["catch_kg"] or 1)
        short = f", leaving {percent(left)} of its own limit" * (left >= 0.05)
        share = percent(row["catch_kg"] / total_kg)
        parts.append(f"{quoted(row['fleet'])} {weight_text(row['catch_kg'])} ({share}{short})")
    yield f"Under {quoted(strategy)}, the fleets' mean catches in {_in(years)} are {joined(parts)}."


def money_sentence(
    measures: xr.Dataset, by_port: pd.DataFrame | None, years: Sequence[int]
) -> Iterator[str]:
    """Where divers have costs: the most and the least profitable strategies, with their travel."""
    if by_port is None or not by_port["fishing_cost"].any():
        return
    means = measures[["profit", "travel_km", "catch_cv"]].mean("replicate").to_dataframe()
    ranked = means.loc[by_port["strategy"].unique()].sort_values("profit", ascending=False)
    parts = [
        f"{rounded(row['profit'])} under {quoted(str(name))}, with {rounded(row['travel_km'])} km "
        "of travel"
        for name, row in ranked.iloc[sorted({0, len(ranked) - 1})].iterrows()
    ]
    losing = by_port[by_port["profit"] < 0]["strategy"].unique()
    loss = f" Some vessels fish at a loss under {names(losing)}." if len(losing) else ""
    yield (
        f"Mean yearly profit in {_in(years)} is "
        f"{'from ' * (len(parts) > 1)}{', down to '.join(parts)}.{loss}"
    )


def _in(years: Sequence[int]) -> str:
    """The span of a mean, since the headline catch is of the long run."""
    return f"years {years[0]} to {years[-1]}"
