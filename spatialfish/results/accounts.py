"""Results by fleet and by port: their tables, and the sentence that sums them up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.results.variables import ACCOUNTS
from spatialfish.wording import joined, percent, quoted, weight_text


def account_tables(
    dataset: xr.Dataset, last_years: int | None, discount_rate: float
) -> dict[str, pd.DataFrame]:
    """``by_fleet`` and ``by_port``, where they apply: yearly means over the judged years.

    ``present_value`` covers the whole run, and leaves out the cost of surveys.
    """
    tables = {}
    for by, names in ACCOUNTS.items():
        if f"{by}_name" not in dataset:
            continue
        labels = {"port_fleet": "fleet"} if by == "port" else {}
        labels[f"{by}_name"] = by
        judged = dataset[[f"{by}_{n}" for n in names]].isel(year=slice(-(last_years or 0), None))
        discount = (1 + discount_rate) ** -(dataset["year"] - dataset["year"][0])
        means = judged.mean(["replicate", "year"]).assign(
            present_value=(dataset[f"{by}_profit"] * discount).sum("year").mean("replicate")
        )
        table = xr.merge([dataset[list(labels)], means]).to_dataframe(["strategy", by])
        table = table.droplevel(by).reset_index().rename(columns=labels)
        table = table.rename(columns={f"{by}_{name}": name for name in names})
        tables[f"by_{by}"] = table[table[by] != ""].replace(np.inf, np.nan).reset_index(drop=True)
    return tables


def fleet_sentence(by_fleet: pd.DataFrame | None, strategy: str) -> Iterator[str]:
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
    yield f"Under {quoted(strategy)}, the fleets' mean yearly catches are {joined(parts)}."
