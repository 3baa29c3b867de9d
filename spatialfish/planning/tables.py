"""A plan's tables: its zones' stock, its quotas, its rivals, and what it was tested on."""

import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.advice.tested import WHOLE_COAST
from spatialfish.arrays import Floats
from spatialfish.coast.water.mesh import widths_m
from spatialfish.planning.choices import Choice
from spatialfish.planning.search import Search

PLAN, SIMPLE_NAME, ZONED_NAME, FREE_NAME = (
    "plan",
    "annual quota",
    "best with zones",
    "free of boundaries",
)
_TAIL = 0.01  # of the simulated surveys lie beyond each end of the tested range
_REPORTED = (
    "long_run_catch_kg",
    "catch_cv",
    "long_run_spawning_fraction",
    "years_nothing_open",
    "travel_km",
    "profit",
)


def name_of(search: Search, choice: Choice) -> str:
    if choice == search.best:
        return PLAN
    if choice.is_free:
        return FREE_NAME
    return (
        SIMPLE_NAME
        if choice == search.simple
        else ZONED_NAME
        if choice == search.zoned
        else "runner-up"
    )


def plan_data(search: Search) -> xr.Dataset:
    return search.proofs[search.best].dataset.isel(strategy=0)


def by_zone(search: Search) -> pd.DataFrame:
    """A unit's figures are of its open shore."""
    drafter = search.drafter
    zones, coast, dives = drafter.zones(search.best), drafter.coast, drafter.start.dives
    is_open, spare = ~(zones.closed | drafter.existing), drafter.spare_units(search.best)
    rows = []
    for zone in zones.zones:
        inside = zones.segments[zone.name] & (is_open | (zone.kind == "reserve"))
        rows.append(
            {"zone": zone.name, "kind": zone.kind, "first_year": zone.first_year}
            | {"is_spare": zone.kind == "unit" and zone.name in spare}
            | {"length_km": widths_m(coast)[inside].sum() / 1000}
            | {"size_fraction": coast.size[inside].sum() / coast.size.sum()}
            | {"stock_fraction": drafter.stock_kg[inside].sum() / drafter.stock_kg.sum()}
            | {"dive_sites": int(inside[dives.segments].sum()) if dives else 0}
            | {"corners": len(zone.ring), "sea_crossings": zones.crossings([zone])}
        )
    return pd.DataFrame(rows)


def quotas(search: Search, zones: pd.DataFrame, advised: pd.DataFrame | None) -> pd.DataFrame:
    """Each unit's first quota: as simulated and, in the first year, from the dives."""
    data, units = plan_data(search), zones[zones["kind"] == "unit"].set_index("zone")
    rows = []
    for at, name in enumerate(data["unit_name"].to_numpy()):
        year, is_spare = units.loc[name, ["first_year", "is_spare"]]
        opened = (
            data["unit_limit_kg"].sel(year=min(year, data["year"][-1].item())).to_numpy()[:, at]
        )
        low, median, high = (
            np.full(3, np.nan) if is_spare else np.quantile(opened, [0.05, 0.5, 0.95])
        )
        rows.append(
            {"zone": name, "year": year, "dive_sites": units.loc[name, "dive_sites"]}
            | {"q05": low, "median": median, "q95": high}
        )
    table = pd.DataFrame(rows)
    is_first = table["year"] == data["year"][0].item()
    stated = (
        table["median"]
        if advised is None
        else table["zone"].map(advised.set_index("area")["limit_kg"])
    )
    table.insert(2, "limit_kg", stated.where(is_first))
    return table


def finalists(search: Search) -> pd.DataFrame:
    """Means on the validation draws, and the gain over the simple plan at equal risk."""
    rows = []
    for choice in sorted(search.proofs, key=lambda each: each != search.best):
        means = search.proofs[choice].measures.isel(strategy=0).mean("replicate")
        gain, half = search.gains.get(choice, (np.nan, np.nan))
        goals, tuned = search.objectives(choice), search.curves[choice].tuned()
        rows.append(
            {"plan": name_of(search, choice), **_choice_row(search, choice)}
            | {"harvest_rate": search.rates.get(choice, search.rates[search.best])}
            | {
                "achieved": goals["achieved"].iloc[
                    (goals["achieved"] - goals["probability"]).argmin()
                ]
            }
            | {"at_equal_risk": tuned.performance if tuned.meets else np.nan}
            | {"gain": gain, "lower": gain - half, "upper": gain + half}
            | {name: means[name].item() for name in _REPORTED}
        )
    return pd.DataFrame(rows)


def screened(search: Search) -> pd.DataFrame:
    """Every choice that was tried, on the few draws that chose among them."""
    return pd.DataFrame(
        _choice_row(search, choice)
        | {
            "harvest_rate": found.rate,
            "meets_objectives": found.meets,
            search.aims.measure: found.performance,
        }
        for choice, found in search.screened.items()
    )


def _choice_row(search: Search, choice: Choice) -> dict[str, object]:
    row = {key: value for key, value in asdict(choice).items() if key not in ("floor", "is_free")}
    row["placement"] = choice.placement if choice.share else ""
    return row | {
        f"min_density_per_{search.drafter.coast.size_units}": search.drafter.least_density(choice)
    }


def tested(search: Search) -> pd.DataFrame:
    """The range of the surveys in the validation futures, by year and unit, which ``advise`` reads.

    A year takes in a rotation's period to each side, so that every unit has a range in every year.
    """
    data, drafter = plan_data(search), search.drafter
    density = data[f"observed_density_per_{drafter.coast.size_units}"].to_numpy()
    size = data["unit_size"].to_numpy() * ~np.isnan(density)
    mean = np.nansum(density * size, axis=2) / np.where(size.any(axis=2), size.sum(axis=2), np.nan)
    series: dict[str, Floats] = {
        "density": np.dstack([density, mean]),
        "mean_mass_g": np.dstack([data["observed_mean_mass_g"].to_numpy(), mean * np.nan]),
    }
    names, reach, frames = [*data["unit_name"].to_numpy(), WHOLE_COAST], search.best.period - 1, []
    sites = len(drafter.start.dives.segments) if drafter.start.dives else np.nan
    dives = [*[sites / search.best.units_surveyed] * (len(names) - 1), np.nan]
    for at, year in enumerate(data["year"].to_numpy()):
        frame = pd.DataFrame({"year": year, "area": names, "dives": np.floor(dives)})
        for name, values in series.items():
            with warnings.catch_warnings(action="ignore"):  # a unit may never be surveyed
                near = values[:, max(at - reach, 0) : at + reach + 1]
                ends = np.nanquantile(near, [_TAIL, 1 - _TAIL], axis=(0, 1))
            frame[f"{name}_low"], frame[f"{name}_high"] = ends
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
