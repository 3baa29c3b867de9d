"""``harvest_patterns``: from a logbook and a coast to tables, maps and a page."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.surveyed_density import nearest_segments, sample_sizes, transect_totals
from spatialfish.coast.build import load_coast
from spatialfish.coast.coast import Coast
from spatialfish.coast.saved import holds_segments
from spatialfish.coast.zones.reserves import select_reserves
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.field_data.patterns.axis import ShoreAxis
from spatialfish.field_data.patterns.disclosure import Disclosure
from spatialfish.field_data.patterns.dives import Dives, known_vessels
from spatialfish.field_data.patterns.forecast import forecast_season
from spatialfish.field_data.patterns.logbook import RUN_LABELS, Logbook, read_logbook
from spatialfish.field_data.patterns.page import write_patterns_page
from spatialfish.field_data.patterns.placing import place_dives
from spatialfish.field_data.patterns.summary import Run, answer, pattern_tables
from spatialfish.inputs.files import existing
from spatialfish.inputs.survey_columns import MEASURED, SurveyColumns
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import read_survey
from spatialfish.inputs.tables import read_table
from spatialfish.results.findings import Findings, write_tables
from spatialfish.scenario.coast import CoastSettings, ReservesSettings
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_scenario
from spatialfish.storage.folders import output_folder

_TRANSECT_REACH_M = 1000.0


def harvest_patterns(
    logbook: str | Path,
    *,
    coast: str | Path,
    out: str | Path | None = None,
    closures: str | Path | None = None,
    closures_layer: str | None = None,
    transects: str | Path | None = None,
    fleet: ScenarioSource | None = None,
    close: str | Path | None = None,
    min_vessels: int = 1,
    snap_m: float = 500,
    longest_m: float = 10_000,
    dive_length_m: float | None = None,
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
    r"""Snap a logbook's dives to the shore, and measure how much was fished and how often.

    The measures are those of Hand et al. (2009), DFO Research Document 2008/065. *Dissolved* length
    counts a year's overlapping dives once, and *undissolved* length adds them all. PDSH, the
    proportion of dissolved shoreline harvested, is dissolved length on open shore over open shore.
    On polygon or point patches, a dive counts for its whole patch, and sizes are the patches'.

    Parameters
    ----------
    logbook
        A GPX file; a layer of lines, points or polygons; or a table of ``lon`` and ``lat``, or of
        ``start_lon``, ``start_lat``, ``end_lon`` and ``end_lat``. It needs ``date`` or ``year``,
        and may have ``vessel``, ``catch_kg`` and ``length_m``. GPS fixes have ``dive`` or times.
    coast
        The ``segments.gpkg`` of a run, or of `build_coast`.
    out
        The folder to write. By default nothing is written.
    closures
        A map file of polygons or segments that were closed in all years, besides the coast's own
        reserves.
    closures_layer
        The layer of ``closures``, if it has several.
    transects
        A table of ``lon``, ``lat`` and one of ``density_per_m``, ``density_per_m2`` or ``count``.
        By default, density comes from the coast, if it has any.
    fleet
        A scenario with the calibrated divers, on the same coast. With it, the next season is
        forecast.
    close
        With ``fleet``: a map file of a place to close, or areas' labels with commas between them.
    min_vessels
        For confidentiality, hide shore and areas that fewer vessels fished. 1 hides nothing.
    snap_m
        The farthest that a position is moved to the shore or a patch, in metres.
    longest_m
        The most shore between two positions of a dive, in metres.
    dive_length_m
        The shore that a dive with one position covered, in metres, where the logbook has no
        ``length_m``. By default 500 is assumed, with a warning.
    columns
        Your name for each of our columns, such as ``{"count": "Cukes"}``.
    where
        Read only the rows with these values, such as ``{"replicate": "1"}``.
    date_order
        ``"dmy"`` or ``"mdy"``, where the dates don't show whether the day or the month is first.
    layer
        The logbook's layer, if it is a map file with several.
    crs
        That layer's coordinate reference system, such as ``"EPSG:3005"``, if missing or wrong.
    sheet, encoding, decimal
        The workbook's sheet, the text encoding and the decimal mark, where they can't be
        detected.
    overwrite
        Whether to replace earlier results in ``out``.

    Returns
    -------
    Findings
        The tables ``patterns`` (the summary that `calibrate_fleet` fits), ``yearly``, ``areas``,
        ``revisits``, ``exposure``, ``unplaced`` and ``doubtful``, and the map layers ``fished`` and
        ``years_fished``. There is also ``dense_unfished`` if density is known, and ``dives`` and
        ``in_closures`` (and on patches, ``patches``) if nothing is hidden, and with a ``fleet``,
        ``next_season`` and ``next_season_areas``. ``out`` gets these, maps and ``report.html``.

    Examples
    --------
    Two dives that overlap, on the south shore of an island:

    >>> import spatialfish
    >>> import geopandas, shapely
    >>> from pathlib import Path
    >>> island = shapely.Polygon([(-129, 53), (-128.9, 53), (-128.95, 53.05)])
    >>> geopandas.GeoSeries([island], crs=4326).to_file("island.gpkg")
    >>> _ = spatialfish.build_coast("island.gpkg", clipped=False, out="segments.gpkg")
    >>> _ = Path("logbook.csv").write_text(
    ...     "year,catch_kg,start_lon,start_lat,end_lon,end_lat\n"
    ...     "2020,500,-128.98,53,-128.96,53\n"
    ...     "2020,500,-128.97,53,-128.95,53\n"
    ... )
    >>> found = spatialfish.harvest_patterns("logbook.csv", coast="segments.gpkg")
    >>> found["yearly"][["year", "dives", "undissolved_km", "dissolved_km"]].round(1)
       year  dives  undissolved_km  dissolved_km
    0  2020      2             2.7           2.0
    """
    sizes = {"snap-m": snap_m, "longest-m": longest_m, "dive-length-m": dive_length_m}
    for name, value in ({"min-vessels": min_vessels} | sizes).items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name} is {value:g}. Give a number above zero.")
    scenario = _fleet_scenario(fleet, close, min_vessels)
    inputs = [
        logbook,
        coast,
        closures,
        transects,
        close,
        *(input_files(scenario) if scenario else ()),
    ]
    with output_folder(out, overwrite=overwrite, inputs=inputs) as folder:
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
            axis = ShoreAxis.of(_read_coast(coast))
            closed = _closed_segments(axis.coast, closures, closures_layer)
            density = _known_density(axis.coast, transects)
            placed = place_dives(
                book, axis, within_m=snap_m, longest_m=longest_m, dive_length_m=dive_length_m
            )
        labels = [name for name in RUN_LABELS if name in placed.pieces]
        runs = placed.pieces.groupby(labels, sort=False) if labels else [((), placed.pieces)]
        disclosures: dict[Run, Disclosure] = {
            tuple(zip(labels, names, strict=True)): Disclosure(
                Dives(axis, pieces, closed, density), min_vessels
            )
            for names, pieces in runs
        }
        tables, sentences, ahead = (
            pattern_tables(disclosures, placed),
            answer(disclosures, placed),
            None,
        )
        if scenario is not None:
            with collected_warnings() as more:
                ahead = forecast_season(next(iter(disclosures.values())).dives, scenario, close)
            tables, sentences, warnings = (
                tables | ahead.tables,
                ahead.answer + sentences,
                warnings + more,
            )
        found = Findings(tables, warnings, sentences, tables["patterns"].round(3))
        if folder is not None:
            write_tables(found, folder)
            first = [ahead.section(folder)] if ahead else []
            write_patterns_page(found, disclosures, book.path.name, folder, first)
    return found


def _fleet_scenario(
    fleet: ScenarioSource | None, close: str | Path | None, min_vessels: int
) -> Scenario | None:
    if fleet is None and close is not None:
        raise InputError("--close needs a fleet to displace. Give --fleet, with a scenario of it.")
    if fleet is not None and min_vessels > 1:
        raise InputError(
            "A forecast shows the places that single vessels remember, so it can't be published "
            "under --min-vessels. Run the two separately."
        )
    return None if fleet is None else load_scenario(fleet)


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
            f"{logbook.locate(logbook.dives[vessels.isna()])}: the vessel is blank, so it does not "
            "count towards --min-vessels."
        )


def _read_coast(path: str | Path) -> Coast:
    path = existing(path)
    if not holds_segments(path):
        raise InputError(
            f"{path} has no layer 'segments' with segment_id and exposure. Give the segments.gpkg "
            f"of a run, or if this is land, make one: spatialfish coast {path} --out "
            "segments.gpkg. If it is patches of habitat, run a scenario with it as [coast] patches."
        )
    return load_coast(CoastSettings.model_validate({"patches": path}))


def _closed_segments(coast: Coast, closures: str | Path | None, layer: str | None) -> Bools:
    """The coast's own reserves, and the segments whose middles lie in ``closures``."""
    if closures is None and layer is not None:
        raise InputError("--closures-layer names a layer of --closures. Give that file too.")
    given = None if closures is None else ReservesSettings(file=existing(closures), layer=layer)
    closed = select_reserves(coast, given)
    if closed.all():
        raise InputError("The closures cover the whole coast, so no shore is open. Check the file.")
    return closed


def _known_density(coast: Coast, transects: str | Path | None) -> Floats:
    """Each segment's density, in any units, or NaN: from transects, or the coast's column."""
    if transects is not None:
        return _transect_density(coast, transects)
    for name in (f"unfished_density_per_{coast.size_units}", f"density_per_{coast.size_units}"):
        if name in coast.segments:
            return coast.segments[name].to_numpy(dtype=float)
    return np.full(len(coast), np.nan)


def _transect_density(coast: Coast, path: str | Path) -> Floats:
    """Only the order of densities matters here, so any unit will do, and counts need no width."""
    table = read_table(path)
    if density := next(filter(table.has, MEASURED[1:]), None):
        table = table.with_columns({density: table.header(density)})
    needs_no_width = any(
        map(SurveyColumns.of(table).table.has, ("width_m", "plot_m2", *MEASURED[1:]))
    )
    survey = read_survey(table, {}, Sizes(width_m=None if needs_no_width else 1), purpose="map")
    if not survey.is_plain:
        warn(survey.summary)
    samples = survey.samples.assign(
        size=sample_sizes(survey, "m", habitat_width_m=1),
        segment=nearest_segments(survey.table, coast, _TRANSECT_REACH_M / 1000),
    )
    totals = transect_totals(samples, "m", ["segment"])
    by_segment = (totals["count"] / totals["size"]).groupby(totals["segment"]).mean()
    return by_segment.reindex(range(len(coast))).to_numpy()
