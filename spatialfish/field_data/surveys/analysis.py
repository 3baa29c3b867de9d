"""A transect survey from its file to its tables and figures."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd
from matplotlib.figure import Figure

from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.field_data.source import Source, TableOptions, areas_of, check_positive, check_seed
from spatialfish.field_data.surveys import change, figures
from spatialfish.field_data.surveys.change import NEAR_M, fished
from spatialfish.field_data.surveys.density import (
    densities,
    main_unit,
    quotas,
    shore_lengths,
    warn_of_weak_surveys,
)
from spatialfish.field_data.surveys.mass import mass_samples, mass_tests, mean_masses
from spatialfish.field_data.surveys.transects import (
    COLUMNS,
    VISIT,
    comparable_rows,
    read_counts,
    totals,
)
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
    """Estimate density, its change, mean mass and a quota, after Hand et al. (2009).

    The tables are ``density`` and ``transects``; ``change`` if transects were counted again;
    ``contrasts`` given a ``logbook`` or ``controls``; ``mass`` and ``mass_tests`` if animals were
    weighed; and ``quota`` given a ``harvest_rate``. Bounds are two-sided, at 90%.
    """
    check_free(out, overwrite=overwrite, inputs=[transects])
    check_positive(near_m=near_m, shore_length_km=shore_length_km, mean_mass_g=mean_mass_g)
    check_seed(seed)
    _check_shares(harvest_rate=harvest_rate, precision=precision)
    if harvest_rate is None and (shore or shore_length_km or mean_mass_g):
        raise InputError("Shore length and mean mass are for a quota. Add its --harvest-rate.")
    controls = [controls] if isinstance(controls, str) else controls

    with collected_warnings() as warnings:
        source = Source(transects, COLUMNS, table)
        rows = read_counts(source, length_m=length_m, width_m=width_m, plot_m2=plot_m2)
        whole = totals(rows)
        comparable = totals(comparable_rows(source, rows)) if trim else whole.copy()
        unit = main_unit(whole)
        change.check_controls(source.path, controls, whole)
        shore_m = _shore_m(source, shore, shore_length_km) if harvest_rate else None
        samples = mass_samples(source, whole, masses)
        if logbook is not None:
            whole["fished"] = fished(source, rows, whole, logbook, logbook_layer, near_m)
            comparable = comparable.merge(whole[[*VISIT, "fished"]])
        pairs = change.paired(source.path, comparable)

        surveys = whole.groupby(["area", "year"]).ngroups
        slow = progress and surveys > _SLOW_SURVEYS
        with progress_bar("Resampling", 2 if len(pairs) else 1, show=slow) as advance:
            tables = {"density": densities(whole, precision=precision, seed=seed, advance=advance)}
            if len(pairs):
                tables["change"] = change.changes(pairs, seed=seed, advance=advance)
                tables["contrasts"] = change.contrasts(pairs, controls, unit=unit, seed=seed)
        warn_of_weak_surveys(source.path, tables["density"], unit)
        tables |= {"mass": mean_masses(samples), "mass_tests": mass_tests(samples)}
        if harvest_rate and shore_m is not None:
            tables["quota"] = quotas(
                tables["density"], tables["mass"], shore_m, harvest_rate, mean_mass_g
            )
        tables["transects"] = whole.astype({"count": int})
        tables = {name: frame for name, frame in tables.items() if len(frame)}
        if (logbook or controls) and "contrasts" not in tables:
            warn(
                "Fished transects could not be compared with others: that takes some of each, "
                "counted in the same two years."
            )
    return write_findings(Findings(tables, warnings), _figures(tables, unit), out, overwrite)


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
