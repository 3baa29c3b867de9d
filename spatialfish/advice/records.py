"""Reading and checking a table of real surveys and decisions, by year and area."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.field_data.source import refuse_repeats
from spatialfish.inputs.labels import positions_of
from spatialfish.inputs.tables import Table
from spatialfish.monitoring.estimates import (
    CATCH_RATES,
    INDICES,
    OUTSIDE,
    STOCK,
    Estimates,
    column_names,
)

COLUMNS = (
    *("year", "area", "week", "index", "open", "limit_kg", "catch_kg"),
    *{**dict.fromkeys(column_names("m").values()), **dict.fromkeys(column_names("m2").values())},
)
_OTHER_UNITS = {"m": "m2", "m2": "m"}
_FAR_OVER_UNFISHED = 4
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "open", "1", "1.0"), 1.0),
    **dict.fromkeys(("no", "n", "false", "closed", "0", "0.0"), 0.0),
    **dict.fromkeys(("", "na", "n/a"), np.nan),
}


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays follow the table's rows, with NaN for a blank."""

    table: Table
    unit_count: int
    year: Ints
    unit: Ints
    surveyed: dict[str, Floats]
    was_open: Floats  # 1 or 0
    limit_kg: Floats
    catch_kg: Floats
    transects: Floats  # behind each estimate, if that is known

    @classmethod
    def empty(cls, table: Table, unit_count: int) -> "Records":
        keys, values = np.zeros(0, np.int64), np.zeros(0)
        surveyed: dict[str, Floats] = dict.fromkeys(column_names("m"), values)
        return cls(table, unit_count, keys, keys, surveyed, values, values, values, values)

    def as_estimates(self) -> pd.DataFrame:
        return pd.DataFrame({"year": self.year, "unit": self.unit} | self.surveyed)

    @property
    def decided(self) -> Bools:
        return ~np.isnan(self.was_open)

    def with_estimates(self, estimates: pd.DataFrame) -> "Records":
        """Fill the blanks from a frame of ``year``, ``unit`` and estimates. New rows come last."""
        keys = ["year", "unit"]
        decisions = {
            name: getattr(self, name) for name in ("was_open", "limit_kg", "catch_kg", "transects")
        }
        own, more = (
            self.as_estimates().assign(**decisions).set_index(keys),
            estimates.set_index(keys),
        )
        rows = own.index.append(more.index.difference(own.index))
        both = own.reindex(rows).fillna(more.reindex(rows)).reset_index()
        return replace(
            self,
            surveyed={name: both[name].to_numpy(float) for name in self.surveyed},
            **{name: both[name].to_numpy(np.int64) for name in keys},
            **{name: both[name].to_numpy(float) for name in decisions},
        )

    def in_year(self, year: int, values: Floats) -> Floats:
        """[1, unit], with NaN for a unit that has no row."""
        by_unit, rows = np.full((1, self.unit_count), np.nan), self.year == year
        by_unit[0, self.unit[rows]] = values[rows]
        return by_unit

    def estimates(self, year: int) -> Estimates:
        found = {name: self.in_year(year, values) for name, values in self.surveyed.items()}
        indices = {name: found[name] for name in INDICES}
        outside = {name: found[OUTSIDE + name] for name in STOCK}
        return Estimates(
            found["density"], found["density_lower"], found["mean_mass_g"], None, indices, outside
        )


def read_records(
    table: Table, plan: Plan, width_m: float | None, *, has_surveys: bool = True
) -> Records:
    """``width_m`` is that of the habitat. A table of decisions alone lacks the rule's columns."""
    year, unit = years_of(table), units_named(table, plan)
    keys = pd.DataFrame({"year": year, "area": np.array(plan.policy.unit_names)[unit]})
    refuse_repeats(table, keys, ["year", "area"], "Keep one row for each year and area.")
    columns = column_names(plan.survey.size_units)
    surveyed = {name: _estimate(table, name, plan.survey.size_units, width_m) for name in columns}
    for name in (*plan.policy.opening.needs, *plan.policy.limit.needs) if has_surveys else ():
        if np.isnan(surveyed[name]).all():
            table.text(columns[name], blank_ok=True)  # refuses a table without that column
    _check_bounds(table, surveyed, columns, "density_lower" in plan.policy.limit.needs)
    if "old_index" in plan.policy.limit.needs:
        _check_index_units(table, surveyed, plan.policy.survey_settings.unfished_indices)
    _check_surveys_before_reserves(table, plan, year, unit, surveyed, columns[OUTSIDE + "density"])
    limit_kg, catch_kg = _optional(table, "limit_kg"), _optional(table, "catch_kg")
    was_open = _was_open(table, limit_kg, catch_kg)
    return Records(
        table,
        len(plan.zoning),
        year,
        unit,
        surveyed,
        was_open,
        limit_kg,
        catch_kg,
        np.full(len(year), np.nan),
    )


def years_of(table: Table) -> Ints:
    """The ``year`` column. Years may be negative, since a simulated history can begin before 0."""
    negative = any(cell.startswith("-") for cell in table.text("year", blank_ok=True))
    return table.integers("year") if negative else table.years("year")


def units_named(table: Table, plan: Plan, *, may_pool: bool = False) -> Ints:
    """Each row's unit, from its ``area``. A lone unit ``may_pool`` areas of any name."""
    names = plan.policy.unit_names
    if not table.has("area"):
        if len(names) > 1:
            raise InputError(
                f"{table.path} has no column 'area', and the strategy has {len(names)} units: "
                f"{listed(names)}. Add one, or map yours with --column area=YOURS."
            )
        return np.zeros(len(table), np.int64)
    given = table.labels("area")
    unit = positions_of(given, names)
    if (unknown := unit < 0).any() and may_pool and len(names) == 1:
        warn(f"{table.path}: area {listed(pd.unique(given))} stands for the strategy's one unit.")
        return np.zeros(len(table), np.int64)
    if unknown.any():
        hint = suggestion(given[unknown][0], names)
        raise table.error(unknown, "area", f"that is not a unit of this strategy. {hint}")
    return unit


def _estimate(table: Table, name: str, size_units: str, width_m: float | None) -> Floats:
    """A density per square metre serves a shore, and the reverse, given the habitat's width."""
    own, other = (column_names(each)[name] for each in (size_units, _OTHER_UNITS[size_units]))
    values = _optional(table, own)
    if own == other or not (instead := np.isnan(values) & ~np.isnan(_optional(table, other))).any():
        return values
    if width_m is None:
        raise table.error(
            instead,
            other,
            f"the strategy needs {own}. Set habitat.width_m, which is how far the habitat runs "
            "out from the shore, as in --set habitat.width_m=50.",
        )
    warn(f"{table.path}: {other} was converted to {own}, for a habitat {width_m:g} m wide.")
    factor = width_m if size_units == "m" else 1 / width_m
    return np.where(instead, factor * _optional(table, other), values)


def _optional(table: Table, name: str) -> Floats:
    if not table.has(name):
        return np.full(len(table), np.nan)
    return table.numbers(name, blank_ok=True, minimum=0)


def _check_bounds(
    table: Table, surveyed: dict[str, Floats], columns: dict[str, str], needed: bool
) -> None:
    density, lower, column = (
        surveyed["density"],
        surveyed["density_lower"],
        columns["density_lower"],
    )
    lower[np.isnan(lower) & (density == 0)] = 0
    if (above := lower > density * (1 + 1e-9)).any():
        raise table.error(above, column, "a lower bound can't be above its density. Correct it.")
    if needed and (unpaired := np.isnan(lower) != np.isnan(density)).any():
        raise table.error(
            unpaired, column, "this quota needs both a density and its lower bound. Fill in both."
        )


def _check_surveys_before_reserves(
    table: Table, plan: Plan, year: Ints, unit: Ints, surveyed: dict[str, Floats], column: str
) -> None:
    """Warn of surveys from before a unit's reserves closed, which include the closed shore."""
    survey, closed = plan.survey, plan.zoning.reserve_start_year
    if closed is None or not plan.policy.uses_surveys:
        return
    before, after = survey.without_reserves.size[unit], survey.with_reserves.size[unit]
    unsplit = ~np.isnan(surveyed["density"]) & np.isnan(surveyed[OUTSIDE + "density"])
    if (rows := unsplit & (year < closed) & (after > 0) & (after < before)).any():
        warn(
            f"{table.path}, row {listed(table.rows[rows])}: the survey is from before the reserves "
            f"closed in {closed}, and is taken to hold for the shore that they left open. If that "
            f"shore was richer or poorer, give its density in a column {column}."
        )


def _check_index_units(table: Table, surveyed: dict[str, Floats], unfished: list[float]) -> None:
    """Warn of indices in other units, which would pass every test of old animals and recruits."""
    recruits, prime, old = unfished
    for name, level in zip(CATCH_RATES, (recruits, prime, old, prime), strict=True):
        found = surveyed[name][~np.isnan(surveyed[name])]
        if len(found) and (usual := np.median(found)) > _FAR_OVER_UNFISHED * level:
            warn(
                f"{table.path}: {name} is usually {usual:.3g}, far over its unfished value of "
                f"{level:g}, so the tree may miss cuts that are due. Set survey.unfished_indices "
                "to the unfished catch rates of recruits, prime and old, in the table's units."
            )
            return


def _was_open(table: Table, limit_kg: Floats, catch_kg: Floats) -> Floats:
    """1, 0 or NaN: from the ``open`` column, or else from whether the TAC or catch is above 0."""
    implied = np.sign(np.fmax(limit_kg, catch_kg))
    if (over := (limit_kg == 0) & (catch_kg > 0)).any():
        raise table.error(
            over, "limit_kg", "a limit of 0 closes a unit, but it has a catch. Leave it blank "
            "if there was no limit, or leave the catch blank if it was not from an opening."
        )  # fmt: skip
    if not table.has("open"):
        return implied
    cells = [cell.casefold() for cell in table.text("open", blank_ok=True)]
    if (unread := np.array([cell not in _YES_OR_NO for cell in cells])).any():
        raise table.error(unread, "open", "yes or no is needed. Correct it.")
    stated = np.array([_YES_OR_NO[cell] for cell in cells])
    if (clash := ((stated == 0) & (implied > 0)) | ((stated == 1) & (limit_kg == 0))).any():
        raise table.error(
            clash, "open", "an open unit needs a limit that is above 0 or blank, and a closed one "
            "can have no limit or catch above 0. Correct one of them."
        )  # fmt: skip
    return np.where(np.isnan(stated), implied, stated)
