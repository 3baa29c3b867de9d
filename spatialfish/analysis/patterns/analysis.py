"""From a logbook to its patterns, maps and page."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.disclosure import Disclosure
from spatialfish.analysis.patterns.history import History, known_vessels
from spatialfish.analysis.patterns.logbook import RUN_LABELS, Logbook, read_logbook
from spatialfish.analysis.patterns.page import write_patterns_page
from spatialfish.analysis.patterns.placing import place_dives
from spatialfish.analysis.patterns.shore import closed_segments, known_density, read_coast
from spatialfish.analysis.patterns.tables import Run, pattern_tables
from spatialfish.analysis.patterns.words import answer
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.results.findings import Findings, write_tables
from spatialfish.storage.folders import staged_folder


def harvest_patterns(
    logbook: str | Path,
    *,
    coast: str | Path,
    out: str | Path | None = None,
    closures: str | Path | None = None,
    closures_layer: str | None = None,
    transects: str | Path | None = None,
    min_vessels: int = 1,
    snap_m: float = 500,
    longest_m: float = 10_000,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    date_order: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
) -> Findings:
    """Lay a logbook's dives along the shore, and measure how much was fished and how often.

    ``logbook`` is a layer of lines, or a table of ``start_lon``, ``start_lat``, ``end_lon`` and
    ``end_lat``; either has ``date`` or ``year``, and may have ``vessel`` and ``catch_kg``.
    ``coast`` is a ``segments.gpkg``. A position is moved up to ``snap_m`` to the shore, and no dive
    is longer than ``longest_m``. Shore that fewer than ``min_vessels`` fished is hidden. With
    ``out``, the tables are also written there, with maps and a page.

    >>> found = harvest_patterns("results/logbook.gpkg", coast="results/segments.gpkg")
    >>> found["yearly"][["year", "pdsh_total_open"]]
    """
    for name, value in (("min-vessels", min_vessels), ("snap-m", snap_m), ("longest-m", longest_m)):
        if not 0 < value < math.inf:
            raise InputError(f"--{name} is {value:g}. Give a number above zero.")
    inputs = [logbook, coast, closures, transects]
    staging = (
        nullcontext() if out is None else staged_folder(out, overwrite=overwrite, inputs=inputs)
    )
    with staging as folder:
        with collected_warnings() as warnings:
            book = read_logbook(
                logbook,
                columns=columns or {},
                where=where or {},
                date_order=date_order,
                layer=layer,
                crs=crs,
                sheet=sheet,
                encoding=encoding,
                decimal=decimal,
            )
            _check_vessels(book, min_vessels)
            axis = Axis.of(read_coast(coast))
            closed = closed_segments(axis.coast, closures, closures_layer)
            density = known_density(axis.coast, transects)
            placed = place_dives(book, axis, within_m=snap_m, longest_m=longest_m)
        labels = [name for name in RUN_LABELS if name in placed.pieces]
        runs = placed.pieces.groupby(labels, sort=False) if labels else [((), placed.pieces)]
        shown: dict[Run, Disclosure] = {
            tuple(zip(labels, names, strict=True)): Disclosure(
                History(axis, pieces, closed, density), min_vessels
            )
            for names, pieces in runs
        }
        tables = pattern_tables(shown, placed)
        found = Findings(tables, warnings, answer(shown, placed), tables["patterns"].round(3))
        if folder is not None:
            write_tables(found, folder)
            write_patterns_page(found, shown, book.path.name, folder)
    return found


def _check_vessels(logbook: Logbook, min_vessels: int) -> None:
    if min_vessels == 1:
        return
    vessels = known_vessels(logbook.dives)
    if vessels.nunique() < min_vessels:
        raise InputError(
            f"{logbook.path} names {vessels.nunique()} vessels, so --min-vessels {min_vessels} "
            "would hide everything. If it has a column of vessels, name it with "
            "--column vessel=YOURS."
        )
    if vessels.isna().any():
        warn(
            f"{logbook.naming(logbook.dives[vessels.isna()])}: the vessel is blank, so it does not "
            "count towards --min-vessels."
        )
