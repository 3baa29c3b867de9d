"""Whether real surveys lie within the range of those that a plan was tested on."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.advice.records import Records
from spatialfish.engine.plan import Plan
from spatialfish.errors import listed, warn
from spatialfish.inputs.tables import read_table
from spatialfish.wording import rounded

WHOLE_COAST = "all surveyed"
_NOUNS = {"density": "density", "mean_mass_g": "mean mass"}
_RANGES = ("dives", *(f"{name}_{end}" for name in _NOUNS for end in ("low", "high")))


def with_range_checked(
    advice: pd.DataFrame, plan: Plan, records: Records, path: Path
) -> pd.DataFrame:
    """Warn of the latest surveys that are out of range, and add that to their units' reasons."""
    table, year = read_table(path), int(advice["year"].max())
    tested = pd.DataFrame({name: table.numbers(name, blank_ok=True) for name in _RANGES})
    tested = tested.set_index([table.years("year"), table.text("area")]).sort_index()
    years, named = (tested.index.get_level_values(level) for level in (0, 1))
    if len(unknown := named.difference([*plan.policy.unit_names, WHOLE_COAST])):
        warn(
            f"{path} has the area {listed(map(repr, unknown))}, which the plan lacks, so no dives "
            "are checked against its range. Put the original file back, or make the plan again."
        )
    if year > years.max():
        warn(f"The plan was tested only up to {years.max()}. Make a new one for {year}.")
    surveyed = records.year[(records.year <= year) & ~np.isnan(records.surveyed["density"])]
    if not len(surveyed):
        return advice
    ranges = tested.loc[int(np.clip(surveyed.max(), years.min(), years.max()))]
    found = {name: records.in_year(surveyed.max(), records.surveyed[name])[0] for name in _NOUNS}
    seen = pd.DataFrame(found, index=pd.Index(plan.policy.unit_names))
    seen["dives"] = records.in_year(surveyed.max(), records.transects)[0]
    size = plan.survey.area(year).size * seen["density"].notna()
    if np.count_nonzero(size) > 1:
        seen.loc[WHOLE_COAST, "density"] = (seen["density"] * size).sum() / size.sum()
    per = "a metre" if plan.survey.size_units == "m" else "a square metre"
    is_open = advice["area"][advice["open"] & (advice["year"] == year)]
    notes = {
        area: " ".join(_departures(seen.loc[area], ranges.loc[area], per))
        for area in seen.index.intersection(ranges.index)
        if area in (*is_open, WHOLE_COAST)
    }
    if areas := [area for area, note in notes.items() if note]:
        warn(
            f"The dives are outside what the plan was tested on, in area {listed(areas)}. Its "
            "promise of safety may not hold: see the reasons. Check the counts and their units. If "
            "they are right, make the plan again with them, and with a growth that fits the masses."
        )
    own = advice["area"].map(notes).fillna("") + " " + notes.get(WHOLE_COAST, "")
    added = own.str.strip().where(advice["year"] == year, "")
    return advice.assign(reason=(advice["reason"] + " " + added).str.strip())


def _departures(seen: pd.Series, tested: pd.Series, per: str) -> Iterator[str]:
    where = "Over all surveyed units, a" if seen.name == WHOLE_COAST else "A"
    for (name, noun), units in zip(_NOUNS.items(), (per, "g"), strict=True):
        value, low, high = seen[name], tested[f"{name}_low"], tested[f"{name}_high"]
        if value < low or value > high:
            yield (
                f"{where} {noun} of {rounded(value, 3)} {units} is outside the tested "
                f"{rounded(low, 3)} to {rounded(high, 3)}."
            )
    if seen["dives"] < tested["dives"] / 2:
        yield (
            f"The plan was tested with {tested['dives']:.0f} dives in a unit before it opens, and "
            f"this has {seen['dives']:.0f}."
        )
