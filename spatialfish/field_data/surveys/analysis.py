"""``analyse_survey``: from a file of transect counts to tables and figures."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.field_data.source import (
    Source,
    SurveySource,
    TableOptions,
    areas_of,
    check_positive,
    check_seed,
)
from spatialfish.field_data.surveys import change, figures
from spatialfish.field_data.surveys.change import NEAR_M, is_fished, positions
from spatialfish.field_data.surveys.density import (
    densities,
    main_unit,
    quotas,
    shore_lengths,
    warn_of_weak_surveys,
)
from spatialfish.field_data.surveys.mass import mass_samples, mass_tests, mean_masses
from spatialfish.field_data.surveys.transects import (
    TRANSECT,
    VISIT,
    comparable_rows,
    read_counts,
    totals,
)
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import UNDATED
from spatialfish.progress import progress_bar
from spatialfish.report.output import write_findings
from spatialfish.results.findings import Findings
from spatialfish.storage.folders import check_free

_SLOW_SURVEYS = 50  # fewer areas and years than this take a moment, and need no progress bar


def analyse_survey(
    transects: str | Path,
    *,
    out: str | Path | None = None,
    length_m: float | None = None,
    width_m: float | None = None,
    plot_m2: float | None = None,
    trim: bool = True,
    logbook: str | Path | None = None,
    logbook_layer: str | None = None,
    near_m: float = NEAR_M,
    controls: Sequence[str] = (),
    masses: str | Path | None = None,
    harvest_rate: float | None = None,
    shore: str | Path | None = None,
    shore_length_km: float | None = None,
    mean_mass_g: float | None = None,
    precision: float = 0.2,
    seed: int = 0,
    progress: bool = False,
    overwrite: bool = False,
    **table: Unpack[TableOptions],
) -> Findings:
    """Estimate density, its change, mean mass and a TAC from transect counts.

    The methods are those of Hand et al. (2009), DFO Research Document 2008/065. Mean density is the
    ratio estimator ``sum(d s) / sum(s)``, for transects of density ``d`` and size ``s``. Its bounds
    are a two-sided 90% BCa bootstrap interval. The TAC, ``quota_kg``, is harvest rate x shore
    length x the lower bound of density x mean mass.

    Parameters
    ----------
    transects
        A table of counts or densities, long or wide. The plainest has ``transect``, ``year``,
        ``count``, ``length_m`` and ``width_m``. The answer says how it was understood.
    out
        The folder to write. By default nothing is written.
    length_m
        The length of every row's transect or quadrat, in place of the column.
    width_m
        The width of every transect. By default, the column ``width_m``, or else 4 m.
    plot_m2
        The area of every row, in place of a length and width, for plots that don't cross the whole
        habitat. These give density per square metre only.
    trim
        Whether to compare years over the same depths only. That needs ``quadrat`` and ``depth_m``.
    logbook
        A logbook, as for `harvest_patterns`. A transect counts as fished if a dive came near it in
        the year before the survey, or in three of the last five.
    logbook_layer
        The layer of ``logbook``, if it has several.
    near_m
        The distance in metres within which a dive is near a transect.
    controls
        The names of unfished areas, with which the change in every other area is compared.
    masses
        A table of single animals, with ``area``, ``year`` and ``mass_g``. By default, mass comes
        from the column ``mean_mass_g``.
    harvest_rate
        The TAC as a share of biomass, such as 0.042. By default no TAC is worked out.
    shore
        For the TAC, a table of ``area`` and ``shore_length_m``. By default, that column of
        ``transects`` is used.
    shore_length_km
        For the TAC, the length of shore in a survey of one area.
    mean_mass_g
        For the TAC, one mean mass in place of any measured.
    precision
        The half-width of the 90% interval, as a share of the mean, that ``transects_needed`` gives.
    seed
        The seed of the bootstrap.
    progress
        Whether to show a progress bar.
    overwrite
        Whether to replace earlier results in ``out``.
    **table
        How to read the main table:

        columns
            Your name for each of our columns, such as ``{"count": "Cukes"}``.
        where
            Read only the rows with these values, such as ``{"replicate": "1"}``.
        sheet, encoding, decimal
            The workbook's sheet, the text encoding and the decimal mark, where they can't be
            detected.

    Returns
    -------
    Findings
        The tables ``density`` and ``transects``; ``change`` if transects were counted again;
        ``contrasts`` given a ``logbook`` or ``controls``; ``mass`` and ``mass_tests`` if animals
        were weighed; and ``quota`` given a ``harvest_rate``.

    Examples
    --------
    >>> import spatialfish
    >>> import pandas as pd
    >>> counts = [50, 12, 24, 71, 38, 13, 12, 55, 40, 8, 31, 64, 22, 19, 45, 8]
    >>> pd.DataFrame({"transect": range(16), "year": 2023, "count": counts}).to_csv("counts.csv")
    >>> found = spatialfish.analyse_survey(
    ...     "counts.csv", length_m=100, width_m=4,
    ...     harvest_rate=0.042, shore_length_km=25, mean_mass_g=310,
    ... )
    >>> found["quota"][["density_per_m", "density_per_m_lower", "biomass_kg"]].round()
       density_per_m  density_per_m_lower  biomass_kg
    0            8.0                  6.0     62000.0
    """
    check_free(out, overwrite=overwrite, inputs=[transects])
    check_positive(near_m=near_m, shore_length_km=shore_length_km, mean_mass_g=mean_mass_g)
    check_seed(seed)
    _check_shares(harvest_rate=harvest_rate, precision=precision)
    if harvest_rate is None and (shore or shore_length_km or mean_mass_g):
        raise InputError("Shore length and mean mass are for a quota. Add its --harvest-rate.")
    controls = [controls] if isinstance(controls, str) else controls

    with collected_warnings() as warnings:
        source = SurveySource(transects, Sizes(length_m, width_m, plot_m2), table)
        rows = read_counts(source, lengths_given=length_m is not None)
        untrimmed = totals(rows)
        comparable = totals(comparable_rows(source, rows)) if trim else untrimmed.copy()
        unit = main_unit(untrimmed)
        if "in_reserve" in rows and rows.groupby("area")["in_reserve"].nunique().max() > 1:
            warn(
                f"{source.path}: densities and quotas pool the samples inside and outside "
                "reserves. To keep them apart, pick one side with --where."
            )
        change.check_controls(source.path, controls, untrimmed)
        shore_m = _shore_m(source, shore, shore_length_km) if harvest_rate else None
        samples = mass_samples(source, untrimmed, masses)
        if logbook is not None:
            untrimmed["fished"] = is_fished(source, rows, untrimmed, logbook, logbook_layer, near_m)
            comparable = comparable.merge(untrimmed[[*VISIT, "fished"]])
        pairs = change.paired(source.path, comparable)

        surveys = untrimmed.groupby(["area", "year"]).ngroups
        slow = progress and surveys > _SLOW_SURVEYS
        with progress_bar("Resampling", 2 if len(pairs) else 1, show=slow) as advance:
            tables = {
                "density": densities(untrimmed, precision=precision, seed=seed, advance=advance)
            }
            if len(pairs):
                tables["change"] = change.changes(pairs, seed=seed, advance=advance)
                tables["contrasts"] = change.contrasts(pairs, controls, unit=unit, seed=seed)
        warn_of_weak_surveys(source.path, tables["density"], unit)
        tables |= {"mass": mean_masses(samples), "mass_tests": mass_tests(samples)}
        if harvest_rate and shore_m is not None:
            tables["quota"] = quotas(
                tables["density"], tables["mass"], shore_m, harvest_rate, mean_mass_g
            )
        tables["transects"] = _transects_table(source, rows, untrimmed)
        if source.survey.measured != "count":
            tables["density"]["animals"] = pd.NA
        tables = {name: _dated(frame) for name, frame in tables.items() if len(frame)}
        if (logbook or controls) and "contrasts" not in tables:
            warn(
                "Fished transects could not be compared with others: that takes some of each, "
                "counted in the same two years."
            )
    found = Findings(tables, warnings, [source.survey.summary])
    return write_findings(found, _figures(tables, unit), out, overwrite)


def _transects_table(
    source: SurveySource, rows: pd.DataFrame, totals: pd.DataFrame
) -> pd.DataFrame:
    """With the positions and reserves that ``advise`` needs to place each transect."""
    if source.survey.measured != "count":
        totals = totals.assign(count=np.nan, width_m=np.nan, seabed_m2=np.nan)
    elif (totals["count"] % 1 == 0).all():
        totals = totals.astype({"count": int})
    if "in_reserve" in rows:
        inside = rows.groupby(VISIT)["in_reserve"].first().map({True: "inside", False: "outside"})
        totals = totals.join(inside.rename("reserve"), on=VISIT)
    if source.table.has("lon") and source.table.has("lat"):
        with suppress(InputError):  # nothing else here needs them
            totals = totals.join(positions(source, rows), on=TRANSECT)
    return totals


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    is_undated = "year" in table and (table["year"] == UNDATED).all()
    return table.assign(year=pd.array([None] * len(table), "Int64")) if is_undated else table


def _check_shares(**options: float | None) -> None:
    for name, share in options.items():
        if share is not None and not 0.001 <= share < 1:
            raise InputError(
                f"--{name.replace('_', '-')} is {share:g}. Give a share from 0.001 to below 1: "
                "4.2% is 0.042."
            )


def _shore_m(source: Source, path: str | Path | None, length_km: float | None) -> pd.Series:
    areas = areas_of(source.table)
    if length_km is not None:
        if path is not None or len(set(areas)) > 1:
            raise InputError(
                "--shore-length-km is for a survey of one area. For several, give only "
                "--shore FILE, a table of area and shore_length_m."
            )
        return pd.Series({areas[0]: 1000 * length_km})
    if path is not None:
        return shore_lengths(source.companion(path))
    if source.table.has("shore_length_m"):
        return shore_lengths(source.table)
    raise InputError(
        "A quota needs the length of shore. Give --shore-length-km, a column 'shore_length_m', or "
        "--shore FILE, a table of area and shore_length_m."
    )


def _figures(tables: dict[str, pd.DataFrame], unit: str) -> dict[str, Callable[[], Figure]]:
    drawings: dict[str, Callable[..., Figure]] = {
        "density": partial(figures.density, unit=unit),
        "change": partial(figures.change, unit=unit),
        "mass": figures.mass,
    }
    return {name: partial(draw, tables[name]) for name, draw in drawings.items() if name in tables}
