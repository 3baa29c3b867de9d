"""The one reader of survey data, which turns a table's rows into samples.

A *sample* is one transect, plot or quadrat in one year. It may take many rows, or none: size
classes add up, repeat visits are averaged, and a sample with only other species is a zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs import survey_checks as checks
from spatialfish.inputs.cells import map_cells
from spatialfish.inputs.dates import without_time
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_checks import group_codes, varies
from spatialfish.inputs.survey_columns import SurveyColumns, reserve_status, stack_years
from spatialfish.inputs.survey_sizes import (
    Sizes,
    ground,
    is_reef_life_survey,
    measured_column,
    measured_values,
)
from spatialfish.inputs.tables import Table
from spatialfish.wording import joined, rounded

ONE_AREA = "all"
Purpose = Literal["estimates", "map"]

UNDATED = 0  # the year of a survey that gives none


@dataclass(frozen=True, eq=False)
class Survey:
    """``samples`` has a row for each, and ``table`` has the first of each one's rows.

    The columns are ``area``, ``transect``, ``year``, ``visits``, ``count`` (the mean over visits),
    ``width_m``, ``seabed_m2`` and ``mean_mass_g``; and ``quadrat`` and ``in_reserve`` where known.
    """

    table: Table
    samples: pd.DataFrame
    measured: str  # "count", or the density that the table gave, which `count` is then made from
    summary: str  # how the table was understood
    is_plain: bool  # each row was a sample, under our own column names


def read_survey(
    table: Table,
    where: Mapping[str, object],
    sizes: Sizes,
    *,
    purpose: Purpose = "estimates",
) -> Survey:
    """A ``map`` of density can do with less: it takes repeats as samples, and skips blanks."""
    stacked = stack_years(table)
    table = stacked or table
    if is_reef_life_survey(table) and not table.is_mapped("quadrat"):
        table = table.with_columns({"quadrat": "block"})
    columns = SurveyColumns.of(table)
    subjects = {*map(name_key, columns.taxa + columns.classes), "species", "size_class"}
    of_animals = {name: value for name, value in where.items() if name_key(name) in subjects}
    of_samples = {name: value for name, value in where.items() if name not in of_animals}
    table = columns.table.where(of_samples)
    checks.refuse_several_runs(table)
    checks.check_filter(columns, of_samples)
    is_chosen, picked = table.holds(of_animals), {*map(name_key, of_animals)}
    is_picked = bool(picked & {*map(name_key, columns.species), "species"})
    checks.check_species(columns, table, is_chosen, is_picked)
    checks.refuse_totals(columns, table.take(is_chosen))

    name = measured_column(table, sizes)
    measured, chosen_values = measured_values(table.take(is_chosen), name)
    values = np.zeros(len(table))
    values[is_chosen] = chosen_values
    is_known = _known(table, name, values, may_skip=bool(stacked) or purpose == "map")
    if measured == "count" and purpose == "estimates":
        table.take(is_chosen & is_known & (values % 1 != 0)).integers(name)
    table, values, is_chosen = table.take(is_known), values[is_known], is_chosen[is_known]

    status, covered = reserve_status(table), ground(table, measured, sizes)
    rows, places = _identified(columns, table, status, is_strict=purpose != "map")
    if "quadrat" in rows and not (sizes.length_m or sizes.plot_m2):
        _refuse_transect_sizes(columns)
    rows = rows.assign(**covered, is_chosen=is_chosen)
    size = {"count": 1.0, "density_per_m": rows["width_m"], "density_per_m2": rows["seabed_m2"]}
    rows["count"] = values * size[measured]
    rows["mean_mass_g"] = np.nan if purpose == "map" else _mean_masses(table, is_chosen, values)
    visits = _visits(table, rows)
    if picked & {*map(name_key, columns.taxa), "species"}:
        visits = _without_unsearched(table, visits, name)
    samples = _samples(visits)
    inferred = (each for each in columns.inferred.items() if each[0] not in ("lon", "lat"))
    steps = {
        "a column for each year": stacked is not None,
        f"{(visits['chosen'] == 0).sum():,} with no row for it counted as zero": (
            visits["chosen"] == 0
        ).any(),
        "rows of a sample added up": (visits["chosen"] > 1).any(),
        f"transects told apart by {listed(places)}": bool(places),
        f"reserves from '{status and status[0]}'": status is not None,
        "repeat visits averaged": (samples["visits"] > 1).any(),
        **{f"{ours} from '{theirs}'": True for ours, theirs in inferred},
    }
    done = [step for step, was_done in steps.items() if was_done]
    summary = f"{table.path}: {'; '.join([*_described(samples, measured), *done])}."
    return Survey(table.take(samples.pop("row")), samples, measured, summary, not done)


def _known(table: Table, name: str, values: np.ndarray, *, may_skip: bool) -> Bools:
    is_blank = np.isnan(values)
    if is_blank.all():
        raise table.error(is_blank, name, "every value is blank. Name another column.")
    if is_blank.any() and not may_skip:
        raise table.error(
            is_blank,
            name,
            "a blank is not a count of zero. Write 0 if none were seen, or remove the row if it "
            "was not surveyed.",
        )
    if is_blank.any():
        rows = listed(pd.unique(table.rows[is_blank]))
        warn(f"{table.path}: row {rows} has no {name}, and is left out. A blank is not a zero.")
    return ~is_blank


def _identified(
    columns: SurveyColumns, table: Table, status: tuple[str, pd.Series] | None, *, is_strict: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's ``area``, ``transect``, ``year`` and ``quadrat``, and its ``visit``.

    Also the headers of places that were needed to tell transects apart.
    """
    count = len(table)
    labels = table.labels if is_strict else partial(table.text, blank_ok=True)
    has_areas = table.has("area") and not (status and status[0] == table.header("area"))
    rows = pd.DataFrame(
        {
            "area": labels("area") if has_areas else np.full(count, ONE_AREA, object),
            "year": table.years("year") if table.has("year") else UNDATED,
        }
    )
    is_named = table.has("transect")
    names = labels("transect") if is_named else np.full(count, "", object)
    own = {table.header(name) for name in ("area", "quadrat") if table.has(name)}
    places = [header for header in columns.places if header not in own]
    used = []
    for header in dict.fromkeys(places + ([status[0]] if status else [])):
        # Transect 1 of one site is not transect 1 of the next.
        if varies(place := table.written(header), group_codes([rows["area"], names], count)):
            names = np.where(names == "", place, place + " / " + names)
            used += [header] * is_named
    if not (is_named and is_strict) and table.has("lon") and table.has("lat"):
        position = table.text("lon", blank_ok=True) + ", " + table.text("lat", blank_ok=True)
        if varies(position, group_codes([rows["area"], rows["year"], names], count)):
            names = np.where(names == "", position, names + " / " + position)
    rows["transect"] = names
    if status:
        rows["in_reserve"] = status[1].to_numpy()
    if table.has("quadrat") and table.header("quadrat") not in columns.classes:
        rows["quadrat"] = labels("quadrat")
    days = [map_cells(table.written(header), without_time, object) for header in columns.visits]
    visit = group_codes([*(rows[name] for name in rows), *days], count)
    animals = [table.written(header) for header in columns.species + columns.classes]
    alike = group_codes([visit, *animals], count)
    repeat = pd.Series(alike).groupby(alike).cumcount().to_numpy()
    if repeat.any():
        shared = _named(rows.iloc[(repeat > 0).argmax()])
        checks.check_repeats(table, alike, shared, is_refused=is_named and is_strict)
        rows["transect"] = (pd.Series(names) + " #" + (repeat + 1).astype(str)).str.strip()
    elif visit.max() + 1 < count:
        if is_named and is_strict:
            checks.check_one_place(table, visit)
        checks.check_added_rows(columns, table, visit, is_refused=is_strict)
    return rows.assign(visit=group_codes([visit, repeat], count)), used


def _refuse_transect_sizes(columns: SurveyColumns) -> None:
    """Quadrats may cover their whole transect, or only a little of it."""
    for name in ("length_m", "plot_m2"):
        if "transect" in (header := columns.inferred.get(name, "")).casefold():
            raise InputError(
                f"{columns.table.path} has a row for each quadrat, but '{header}' is the size of a "
                f"whole transect. Add a column {name} with each quadrat's size. If the quadrats "
                f"cover the transect, --column size_class={columns.table.header('quadrat')} adds "
                "them up instead."
            )


def _named(row: pd.Series) -> str:
    keys = (key for key in ("area", "transect", "year", "quadrat") if key in row)
    return ", ".join(f"{key} {row[key]}" for key in keys if row[key] not in (ONE_AREA, UNDATED, ""))


def _mean_masses(table: Table, is_chosen: Bools, values: np.ndarray) -> np.ndarray:
    masses = np.full(len(table), np.nan)
    if table.has("mean_mass_g"):
        masses[is_chosen] = table.take(is_chosen).numbers("mean_mass_g", blank_ok=True, minimum=0)
    if (weightless := (masses == 0) & (values > 0)).any():
        raise table.error(weightless, "mean_mass_g", "leave it blank if none were weighed.")
    return masses


def _visits(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Add up the rows of each visit. Its sizes are those of the chosen animals' rows, if any."""
    weighed = rows["count"].where(rows["mean_mass_g"].notna(), 0)
    rows = rows.assign(
        row=np.arange(len(rows)),
        chosen=rows["is_chosen"].astype(int),
        others=(~rows["is_chosen"]).astype(int),
        weighed=weighed,
        grams=(weighed * rows["mean_mass_g"]).fillna(0),
    )
    sizes = rows[rows["is_chosen"]].groupby("visit")[["width_m", "seabed_m2"]].transform("nunique")
    if (uneven := (sizes > 1).any(axis=1)).any():
        raise InputError(
            f"{table.path}, rows {listed(table.rows[uneven.index[uneven]])}: these are one sample, "
            "but their lengths, widths or areas differ. Correct them, or give each its own name."
        )
    summed = ["count", "chosen", "others", "weighed", "grams"]
    first = rows.sort_values("others", kind="stable").drop_duplicates("visit").set_index("visit")
    visits = first.sort_index().assign(**rows.groupby("visit")[summed].sum())
    if (partly := visits["weighed"].between(0, visits["count"] - 1e-6, "neither")).any():
        warn(
            f"{table.path}, row {listed(table.rows[visits['row'][partly]])}: only some of this "
            "sample's size classes were weighed, so its mean mass is left out."
        )
        visits.loc[partly, ["weighed", "grams"]] = 0
    return visits


def _without_unsearched(table: Table, visits: pd.DataFrame, name: str) -> pd.DataFrame:
    """In a table that writes its zeros, a missing row means that the species was not looked for."""
    absent = visits["chosen"] == 0
    is_zero = ~absent & (visits["count"] == 0) & (visits["others"] > 0)
    if not (absent.any() and is_zero.any()):
        return visits
    warn(
        f"{table.path} writes a {name} of 0 where none were found, so the {absent.sum():,} samples "
        "with no row for this species are taken not to have been searched for it. If they were, "
        f"add their zeros, or remove the others: row {listed(table.rows[visits['row'][absent]])}."
    )
    return visits[~absent]


def _samples(visits: pd.DataFrame) -> pd.DataFrame:
    keys = [key for key in ("area", "transect", "year", "quadrat", "in_reserve") if key in visits]
    samples = visits.groupby(keys, sort=False).agg(
        row=("row", "first"),
        visits=("row", "size"),
        **{name: (name, "mean") for name in ("count", "width_m", "seabed_m2")},
        **{name: (name, "sum") for name in ("weighed", "grams")},
        only_mass=("mean_mass_g", "first"),
        chosen=("chosen", "sum"),
    )
    pooled = samples.pop("grams") / samples.pop("weighed").replace(0, np.nan)
    samples["mean_mass_g"] = samples.pop("only_mass").where(samples.pop("chosen") == 1, pooled)
    return samples.reset_index()


def _described(samples: pd.DataFrame, measured: str) -> list[str]:
    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(rounded(each, 3) for each in (values.min(), values.max())))

    totals = samples.groupby(["area", "transect", "year"])["count"].sum()
    years = np.unique(samples["year"])
    noun = "plots" if samples["width_m"].isna().all() else "transects"
    when = f" in {len(years)} years" if len(years) > 1 else ", undated" * int(years[0] == UNDATED)
    parts = [f"{len(totals):,} {noun}{when}, {(totals == 0).sum():,} with none"]
    if measured != "count":
        return [*parts, f"ready-made {measured}"]
    sizes = []
    if samples["width_m"].notna().all():
        sizes.append(f"{span(samples['width_m'])} m wide")
    if samples["seabed_m2"].notna().all():
        each = "a quadrat" if "quadrat" in samples else "each"
        sizes.append(f"{span(samples['seabed_m2'])} m² {each}")
    return [*parts, joined(sizes)]
