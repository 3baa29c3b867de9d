"""How many animals each row of a survey stands for, and how much ground it covers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_columns import MEASURED
from spatialfish.inputs.tables import Table
from spatialfish.inputs.units import parse_header, words_of

USUAL_WIDTH_M = 4.0
_POOLED = re.compile(r"(n|no|num|number)( of)? (?P<noun>transects|quadrats|quads|plots|samples)")
_RLS_BLOCK_M2 = {"1": 250.0, "2": 50.0}  # Reef Life Survey's methods: 50 m by 5 m, and by 1 m


class Sizes(NamedTuple):
    """Sizes that the user gave for every row, and how to give one in this command."""

    length_m: float | None = None
    width_m: float | None = None
    plot_m2: float | None = None
    options: str = "--width-m, or --plot-m2 for plots"


def measured_column(table: Table, sizes: Sizes) -> str:
    found = [*filter(table.is_mapped, MEASURED)] or [*filter(table.has, MEASURED)]
    if not found and table.has("organism_quantity"):
        return "organism_quantity"
    if not found:
        raise InputError(
            f"{table.path} needs a column count, density_per_m or density_per_m2, and has "
            f"{listed(table.columns, most=30)}. Name yours with --column count=YOURS "
            '(columns = { count = "YOURS" } in a scenario), or likewise for a density.'
        )
    is_sized = any(sizes[:3]) or any(map(table.has, ("length_m", "width_m", "plot_m2")))
    if len(found) > 1 and found[0] == "count" and not is_sized:
        raise InputError(
            f"{table.path} has both {' and '.join(found)}. Say which to use, as in --column "
            f'{found[-1]}={table.header(found[-1])} (columns = {{ {found[-1]} = "..." }} in a '
            "scenario)."
        )
    # survey writes both densities, and leaves one blank for plots
    return next((name for name in found if table.text(name, blank_ok=True).any()), found[0])


def measured_values(table: Table, name: str) -> tuple[str, Floats]:
    """Which of ``MEASURED`` the column holds, and its values, with NaN for a blank."""
    values = table.numbers(name, blank_ok=True, minimum=0)
    if table.has("occurrence_status"):
        status = pd.Series(table.text("occurrence_status", blank_ok=True)).str.casefold()
        values = np.where((status == "absent") & np.isnan(values), 0.0, values)
    stated = [table.header(name)]
    if name == "organism_quantity":  # Darwin Core states its unit in another column
        stated = list(pd.unique(table.take(values > 0).text("organism_quantity_type"))) or ["n"]
    elif name != "count":
        return name, values
    (stem, unit), *others = {parse_header(each) for each in stated}
    if unit is not None and unit.dimension in ("per length", "per area") and not others:
        return MEASURED[1 + (unit.dimension == "per area")], values * unit.size
    is_mass = bool({"biomass", "cover", "mass"} & set(stem)) or (unit and "mass" in unit.dimension)
    if others or is_mass or (unit and name != "count" and unit.dimension != "per unknown"):
        raise InputError(
            f"{table.path} gives {listed(stated)}, where numbers of animals are needed, all in "
            "one unit. Pick the rows or the column that hold them."
        )
    return "count", values


def ground(table: Table, measured: str, sizes: Sizes) -> dict[str, Floats | float]:
    """Each row's ``width_m`` of shore and its ``seabed_m2``, with NaN where one is not known.

    A ready-made density stands for a metre of shore or a square metre, unless it has a size.
    """
    if sizes.plot_m2 and (sizes.length_m or sizes.width_m):
        raise InputError("--plot-m2 replaces --length-m and --width-m. Give one or the other.")
    length, width, plot = (_size(table, name, sizes) for name in Sizes._fields[:3])
    if length is None and plot is None:
        length, plot = _export_sizes(table)
    if (
        measured == "count"
        and (pooled := _pooled_samples(table, has_length=length is not None)) is not None
    ):
        plot, width = (None if size is None else size * pooled for size in (plot, width))
        if plot is None and width is None:
            width = _assumed_width(table, sizes) * pooled
    if plot is not None and (sizes.plot_m2 or (length is None and width is None)):
        if measured != "density_per_m":
            return {"width_m": np.nan, "seabed_m2": plot}
    elif plot is not None and length is None:
        return {"width_m": np.nan if width is None else width, "seabed_m2": plot}
    elif plot is not None and width is None and length is not None:
        width = plot / length
    if measured == "density_per_m2" and length is None:
        return {"width_m": np.nan, "seabed_m2": 1.0}
    if width is None:
        width = _assumed_width(table, sizes) if measured == "count" else 1.0
    return {"width_m": width, "seabed_m2": np.nan if length is None else width * length}


def _size(table: Table, name: str, sizes: Sizes) -> Floats | float | None:
    given = getattr(sizes, name)
    if not table.has(name) or (given is None and not table.text(name, blank_ok=True).any()):
        return given
    if given is None:
        return table.positive(name)
    if not np.allclose(table.numbers(name, blank_ok=True), given):
        warn(
            f"{table.path}: {given:g} was given as the {name}, so '{table.header(name)}' is unused."
        )
    return given


def _pooled_samples(table: Table, *, has_length: bool) -> Floats | None:
    """How many transects or plots each count is the total of, if a column says."""
    for header in table.columns:
        pooled = _POOLED.fullmatch(" ".join(words_of(header)))
        if not pooled or (has_length and pooled["noun"] != "transects"):
            continue
        if table.has("plot_m2") and pooled["noun"][:4] not in table.header("plot_m2").casefold():
            continue  # that is the area of them all
        warn(
            f"{table.path}: each count is taken as the total of its '{header}', and the size as "
            "that of one. If the size is that of them all, remove that column."
        )
        return table.positive(header)
    return None


def _export_sizes(table: Table) -> tuple[Floats | None, Floats | float | None]:
    """The length or the area of a sample in Darwin Core, or in a Reef Life Survey export."""
    if table.has("sample_size_value"):
        values, names = table.positive("sample_size_value"), table.text("sample_size_unit")
        units = {name: parse_header(name).unit for name in pd.unique(names)}
        dimensions = {unit and unit.dimension for unit in units.values()}
        if dimensions not in ({"length"}, {"area"}):
            raise InputError(
                f"{table.path} has samples in {listed(units)}. A density needs them all as areas, "
                "or all as lengths. Pick such rows with --where (where in a scenario)."
            )
        sized = values * pd.Series(names).map({n: u.size for n, u in units.items() if u}).to_numpy()
        return (sized, None) if dimensions == {"length"} else (None, sized)
    if is_reef_life_survey(table):
        method, *others = pd.unique(table.text("method"))
        if others or method not in _RLS_BLOCK_M2:
            raise InputError(
                f"{table.path} has Reef Life Survey method {listed([method, *others])}. Pick 1 "
                "(fish) or 2 (invertebrates), as in --where method=2."
            )
        return None, _RLS_BLOCK_M2[method]
    return None, None


def is_reef_life_survey(table: Table) -> bool:
    return {"survey_id", "method", "block", "total"} <= set(map(name_key, table.columns))


def _assumed_width(table: Table, sizes: Sizes) -> float:
    for header in table.columns:
        if " ".join(words_of(header)) in ("width", "transect width", "belt width", "swath"):
            raise InputError(
                f"{table.path} has a column '{header}' with no unit. Add the unit to its name, as "
                f"in width_m or width_ft, or give {sizes.options}."
            )
    warn(
        f"{table.path} gives no width, so transects are taken to be {USUAL_WIDTH_M:g} m wide. "
        f"That scales every density: add a column width_m, or give {sizes.options}."
    )
    return USUAL_WIDTH_M
