"""The one reader of survey data, which turns a table's rows into samples.

A *sample* is one transect, plot or quadrat in one year. It may take many rows, or none: size
classes add up, repeat visits are averaged, and a sample with only other species is a zero.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Ints
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import Texts, is_missing, map_cells
from spatialfish.inputs.dates import without_time
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_columns import COLUMNS, SurveyColumns, reserve_status, stack_years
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
UNDATED = 0  # the year of a survey that gives none

_NO_ANIMALS = re.compile(r"no (\w+ )?(species|animals|organisms|catch).*|empty|nothing.*", re.I)
_SAME_PLACE_DEGREES = 0.01
_HOW_TO_TELL = (
    "Say what {column} is with --column (columns in a scenario): size_class={own} adds such rows "
    "up, visit={own} averages them, quadrat={own} makes them parts of a transect, species={own} "
    "keeps them apart, and transect={transect}+{own} makes each a transect."
)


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
    purpose: Literal["estimates", "map"] = "estimates",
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
    refuse_several_runs(table)
    _check_filter(columns, table, of_samples)
    is_chosen = table.holds(of_animals)
    _refuse_several_species(columns, table.take(is_chosen), of_animals)

    name = measured_column(table, sizes)
    measured, chosen_values = measured_values(table.take(is_chosen), name)
    values = np.zeros(len(table))
    values[is_chosen] = chosen_values
    is_known = _known(table, name, values, may_skip=bool(stacked) or purpose == "map")
    if measured == "count" and purpose == "estimates":
        table.take(is_chosen & is_known & (values % 1 != 0)).integers(name)
    table, values, is_chosen = table.take(is_known), values[is_known], is_chosen[is_known]

    rows, places = _identified(columns, table, is_strict=purpose != "map")
    rows = rows.assign(**ground(table, measured, sizes), is_chosen=is_chosen)
    size = {"count": 1.0, "density_per_m": rows["width_m"], "density_per_m2": rows["seabed_m2"]}
    rows["count"] = values * size[measured]
    rows["mean_mass_g"] = np.nan if purpose == "map" else _mean_masses(table, is_chosen, values)
    visits = _visits(table, rows)
    if any(name_key(name) in {*map(name_key, columns.taxa), "species"} for name in of_animals):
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
        "repeat visits averaged": (samples["visits"] > 1).any(),
        **{f"{ours} from '{theirs}'": True for ours, theirs in inferred},
    }
    done = [step for step, was_done in steps.items() if was_done]
    summary = f"{table.path}: {'; '.join([*_described(samples, measured), *done])}."
    return Survey(table.take(samples.pop("row")), samples, measured, summary, not done)


def refuse_several_runs(table: Table) -> None:
    """The runs of a simulation would otherwise be pooled as if they were one survey."""
    for name in filter(table.has, ("strategy", "replicate") if table.has("strategy") else ()):
        if len(values := pd.unique(table.text(name, blank_ok=True))) > 1:
            raise InputError(
                f"{table.path} holds more than one {name} ({listed(values)}). Pick one, as in "
                f'--where "{name}={values[0]}" (where in a scenario).'
            )


def _codes(parts: list[Texts | Ints | pd.Series], count: int) -> Ints:
    """A number for each distinct combination, in order of appearance."""
    if not parts:
        return np.zeros(count, np.int64)
    frame = pd.DataFrame({position: np.asarray(each) for position, each in enumerate(parts)})
    return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()


def _varies(values: Texts, within: Ints) -> bool:
    return bool(_codes([within, values], len(values)).max(initial=0) > within.max(initial=0))


def _refuse_several_species(
    columns: SurveyColumns, table: Table, picked: Mapping[str, object]
) -> None:
    if {*map(name_key, picked)} & {*map(name_key, columns.species), "species"}:
        return
    for header in columns.species:
        found = [c for c in pd.unique(table.written(header)) if not is_missing(c)]
        if len(found := [cell for cell in found if not _NO_ANIMALS.fullmatch(cell)]) > 1:
            raise InputError(
                f"{table.path} has more than one {header}: {listed(found, most=30)}. Choose one, "
                f'as in --where "{header}={found[0]}" (where = {{ "{header}" = "{found[0]}" }} in '
                "a scenario)."
            )


def _check_filter(columns: SurveyColumns, kept: Table, conditions: Mapping[str, object]) -> None:
    """Warn if rows were picked by a column that may be the species under a name of its own."""
    whole = columns.table
    known = {*map(name_key, [*COLUMNS, *columns.visits, *columns.places, "strategy"])}
    known |= {name_key(whole.header(name)) for name in COLUMNS if whole.has(name)}
    unknown = [name for name in conditions if name_key(name) not in known]
    if columns.species or not unknown:
        return
    before = whole.where({n: value for n, value in conditions.items() if n not in unknown})
    keys = [name for name in ("area", "transect", "year", "lon", "lat") if whole.has(name)]
    sample = _codes([before.text(name, blank_ok=True) for name in keys], len(before))
    lost = len(set(sample)) - len(set(sample[before.holds(conditions)]))
    if lost and (mixed := [n for n in unknown if _varies(before.text(n, blank_ok=True), sample)]):
        warn(
            f"{kept.path}: choosing by '{mixed[0]}' left out {lost:,} samples that have no such "
            f"row. If it names the species or the size class, those are zeros and density is too "
            f"high: add --column species={mixed[0]} or size_class={mixed[0]}."
        )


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
    columns: SurveyColumns, table: Table, *, is_strict: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's ``area``, ``transect``, ``year`` and ``quadrat``, and its ``visit``.

    Also the headers of places that were needed to tell transects apart.
    """
    count, status = len(table), reserve_status(table)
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
        if _varies(place := table.written(header), _codes([rows["area"], names], count)):
            names = np.where(names == "", place, place + " / " + names)
            used += [header] * is_named
    if not (is_named and is_strict) and table.has("lon") and table.has("lat"):
        position = table.text("lon", blank_ok=True) + ", " + table.text("lat", blank_ok=True)
        if _varies(position, _codes([rows["area"], rows["year"], names], count)):
            names = np.where(names == "", position, names + " / " + position)
    rows["transect"] = names
    if status:
        rows["in_reserve"] = status[1].to_numpy()
    if table.has("quadrat"):
        rows["quadrat"] = labels("quadrat")
    days = [map_cells(table.written(header), without_time, object) for header in columns.visits]
    visit = _codes([*(rows[name] for name in rows), *days], count)
    animals = [table.written(header) for header in columns.species + columns.classes]
    alike = _codes([visit, *animals], count)
    repeat = pd.Series(alike).groupby(alike).cumcount().to_numpy()
    if repeat.any():
        _check_repeats(table, rows, alike, is_refused=is_named and is_strict)
        rows["transect"] = (pd.Series(names) + " #" + (repeat + 1).astype(str)).str.strip()
    elif is_named and is_strict:
        _check_one_place(table, visit)
    return rows.assign(visit=_codes([visit, repeat], count)), used


def _check_repeats(table: Table, rows: pd.DataFrame, alike: Ints, *, is_refused: bool) -> None:
    """Rows that no recognised column tells apart may add up, or average, or be copies."""
    is_first = alike == alike[pd.Series(alike).duplicated().to_numpy().argmax()]
    ours = {table.header(name) for name in COLUMNS if table.has(name)}
    differing = [
        header
        for header in table.columns
        if header and header not in ours and len(set(table.written(header)[is_first])) > 1
    ]
    # Labels that tell rows apart come round again and again, unlike measurements and notes.
    differing.sort(key=lambda header: len(set(table.written(header))))
    first = rows[is_first].iloc[0]
    shared = ", ".join(
        f"{key} {first[key]}"
        for key in ("area", "transect", "year", "quadrat")
        if key in first and first[key] not in (ONE_AREA, UNDATED, "")
    )
    problem = f"{table.path}, rows {listed(table.rows[is_first])}: these all have {shared}"
    advice = "Give each sample its own name, or remove the copies."
    if differing:
        transect = table.header("transect") if table.has("transect") else "YOURS"
        column = f"'{differing[0]}'" + f" (or {listed(differing[1:], 4)})" * (len(differing) > 1)
        advice = _HOW_TO_TELL.format(column=column, own=differing[0], transect=transect)
    if is_refused:
        raise InputError(f"{problem}. {advice}")
    if differing and len(set(table.written(differing[0]))) < len(table):
        warn(f"{table.path}: rows that differ in {column} are taken as separate samples. {advice}")


def _check_one_place(table: Table, visit: Ints) -> None:
    if not (table.has("lon") and table.has("lat")) or visit.max() + 1 == len(table):
        return
    is_given = ~map_cells(table.text("lon", blank_ok=True), is_missing, bool)
    located = table.take(is_given)
    degrees = pd.DataFrame({"lon": located.longitudes("lon"), "lat": located.latitudes("lat")})
    away = (degrees - degrees.groupby(visit[is_given]).transform("first")).abs().max(axis=1)
    if (far := (away > _SAME_PLACE_DEGREES).to_numpy()).any():
        raise located.error(
            far,
            "lon",
            "an earlier row puts this transect somewhere else. If two share a name, add the column "
            f"that tells them apart, as in --column transect=SITE+{table.header('transect')}.",
        )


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
    return first.sort_index().assign(**rows.groupby("visit")[summed].sum())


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
