"""GPS fixes: telling them from dives of one position, and joining them into steady tracks."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.geodesy import Shapes, edge_lengths_m
from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.patterns.positions import first_column, is_filled
from spatialfish.inputs.cells import map_cells
from spatialfish.inputs.tables import Table

_STAMPS = ("datetime", "date_time", "timestamp", "time_stamp", "datetime_utc", "date_time_utc")
_CLOCKS = ("time", "time_utc", "utc_time", "gps_time", "local_time", "time_local", "fix_time")
_DATES = ("date", "dive_date", "fishing_date", "set_date", "start_date", "gps_date", *_STAMPS)
_SUFFIXES = ("", "_id", "id", "_no", "no", "_number", "number", "_num", "_nr", "_name", "_fid")
_DIVES = [f"{n}{s}" for n in ("dive", "track", "set", "event", "fishing_event") for s in _SUFFIXES]
# Fixes that differ in any of these columns are of different dives.
_OWNERS = [
    *("strategy", "replicate", "track_seg_id", "mmsi"),
    *(
        f"{n}{s}"
        for n in ("vessel", "boat", "diver", "logger", "device", "trip")
        for s in _SUFFIXES
    ),
]
_CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m)?", re.IGNORECASE)
_PACKED_CLOCK = re.compile(r"(\d\d?)([0-5]\d)([0-5]\d)?()")  # 930 or 093000
_SERIAL = re.compile(r"(?:0|[1-7]\d{4})(\.\d+)")  # a spreadsheet's days

_DAY_S = 86_400
_GAP_S = 600  # a longer pause between fixes ends a dive
_FEWEST_FIXES = 3  # two close times may just be two divers going in
_FASTEST_M_PER_S = 15
_WINDOW = 4  # fixes on either side, for the running median
_JITTER_M = 25.0
_SPIKE_STEPS = 10  # a fix this many usual steps from its neighbours is an error


def date_column(table: Table) -> str | None:
    """The column of dates, which may be a column of times that has the date in it."""
    clock = first_column(table, _CLOCKS)
    is_dated = clock and re.search(r"\d[-/]\w+[-/]\d", table.text(clock, blank_ok=True)[0])
    return first_column(table, _DATES) or (clock if is_dated else None)


def dive_column(table: Table) -> str | None:
    return next((name for name in _DIVES if table.has(name) and is_filled(table, name).any()), None)


def owners(table: Table) -> Ints:
    """A number for each vessel, diver, logger and trip."""
    return _numbered(table, list(filter(table.has, _OWNERS)))


def join_fixes(
    table: Table, points: Shapes, crs: Any, date_order: str | None
) -> tuple[Ints, Shapes] | None:
    """Each row's dive (or -1) and each dive's shape; or None if every row is a dive of its own."""
    column, clock = dive_column(table), _seconds_of_day(table)
    if column is None and np.isnan(clock).all():
        return None
    fixes = _in_order(table, column, clock, date_order)
    if column is None:
        times = fixes.groupby("dive")["time"].transform("nunique")
        if (times >= _FEWEST_FIXES).mean() <= 0.5:
            return None
        if np.isnan(clock).any():
            raise InputError(
                f"{table.path}, row {listed(table.rows[np.isnan(clock)])}: a GPS fix needs a time, "
                "such as 09:30:00. Fill it in, or name a column of dives with --column dive=YOURS."
            )
        how = (
            f"split wherever over {_GAP_S // 60} minutes passed. Any travel between them counts "
            "as diving. If a column tells dives apart, name it with --column dive=YOURS"
        )
    else:
        is_named = is_filled(table, column)
        fixes = fixes[is_named[fixes.index]]
        if fixes["dive"].is_unique:
            return None
        if not is_named.all():
            warn(f"{table.path}, row {listed(table.rows[~is_named])}: no {column}. Left out.")
        how = f"one for each {column} of a vessel's day"

    # Number the dives in the order of the file.
    fixes = fixes.assign(dive=fixes.sort_index().groupby("dive", sort=False).ngroup())
    count = fixes["dive"].nunique()
    dives = f"{count:,} dive{'s' * (count > 1)}"
    warn(f"{table.path}: read {len(fixes):,} rows as the GPS fixes of {dives}, {how}.")
    dive = fixes["dive"].reindex(range(len(table)), fill_value=-1).to_numpy()

    fixes = fixes[~shapely.is_missing(points[fixes.index])].sort_values("dive", kind="stable")
    xy = shapely.get_coordinates(points[fixes.index])
    _check_speed(table, fixes, xy, crs)
    shapes = _tracks(xy, fixes["dive"].to_numpy(), count, keep_points=column is not None)
    return dive, steadied(shapes, crs, table.path)


def _in_order(table: Table, column: str | None, clock: Floats, order: str | None) -> pd.DataFrame:
    """The rows in order of track and time, indexed by position, with the ``dive`` of each."""
    owner, dated = owners(table), date_column(table)
    calendar = [] if dated else list(filter(table.has, ("year", "month", "day")))
    track = _numbered(table, [*calendar, *([column] if column else [])])
    day = table.dates(dated, order=order).astype("datetime64[D]").astype(float) if dated else 0.0
    fixes = pd.DataFrame({"owner": owner, "track": track, "day": day, "time": day * _DAY_S + clock})
    # Without dates, a dive's number may come round again each day, so only the file's order tells.
    fixes = fixes.sort_values(
        ["owner", "track", "day", "time"] if dated else "owner", kind="stable"
    )
    change = fixes.diff()
    follows_closely = change["time"].abs() <= _GAP_S  # even past midnight, as UTC times often go
    continues = follows_closely | ((change["day"] == 0) & (column is not None))
    return fixes.assign(dive=(~continues | (change[["owner", "track"]] != 0).any(axis=1)).cumsum())


def _numbered(table: Table, names: list[str]) -> Ints:
    labels = pd.DataFrame({name: table.text(name, blank_ok=True) for name in names})
    return labels.groupby(names).ngroup().to_numpy() if names else np.zeros(len(table), np.int64)


def _seconds_of_day(table: Table) -> Floats:
    """From the first column that has times of day. NaN where there is none."""
    for name in filter(table.has, (*_CLOCKS, *_DATES)):
        cells = table.text(name, blank_ok=True)
        seconds = map_cells(cells, _clock_seconds if name in _CLOCKS else _stamp_seconds, float)
        if (seconds > 0).any():  # a date alone is midnight
            return seconds if name in _CLOCKS else np.nan_to_num(seconds)
    return np.full(len(table), np.nan)


def _stamp_seconds(cell: str) -> float:
    serial = _SERIAL.fullmatch(cell)
    return float(serial[1]) * _DAY_S if serial else _seconds(_CLOCK.search(cell))


def _clock_seconds(cell: str) -> float:
    packed = _PACKED_CLOCK.fullmatch(cell)
    return _seconds(packed) if packed else _stamp_seconds(cell)


def _seconds(clock: re.Match[str] | None) -> float:
    if clock is None:
        return np.nan
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return 3600 * hours + 60 * int(minute) + float(second or 0)


def _check_speed(table: Table, fixes: pd.DataFrame, xy: Floats, crs: Any) -> None:
    """Refuse a track that keeps leaping, as it does when two boats' fixes are taken for one's."""
    seconds = fixes["time"].diff(-1).abs().clip(lower=60)  # times may be in whole minutes
    leaps = edge_lengths_m(xy, fixes["dive"].to_numpy(), crs) > _FASTEST_M_PER_S * seconds
    by_dive = leaps.groupby(fixes["dive"])
    mixed = (by_dive.transform("sum") > 2) & (by_dive.transform("mean") > 1 / 3)
    if mixed.any():
        raise InputError(
            f"{table.path}, row {listed(np.sort(table.rows[fixes.index[mixed]]))}: these fixes are "
            "too far apart in too short a time to be one dive. Name the column that tells boats "
            "or dives apart, with --column vessel=YOURS or --column dive=YOURS."
        )


def _tracks(xy: Floats, dive: Ints, count: int, *, keep_points: bool) -> Shapes:
    """A line through each dive's fixes. One that never moves is a point, or a line of no length."""
    shapes = np.full(count, None, dtype=object)
    copies = 1 + (np.bincount(dive)[dive] == 1)
    if len(xy):
        shapely.linestrings(xy.repeat(copies, axis=0), indices=dive.repeat(copies), out=shapes)
    is_still = (shapely.length(shapes) == 0) & keep_points
    return np.where(is_still, shapely.get_point(shapes, 0), shapes)


def steadied(tracks: Shapes, crs: Any, path: Path) -> Shapes:
    """The tracks without GPS jitter and spikes, by a running median that keeps their ends."""
    xy, track = shapely.get_coordinates(tracks, return_index=True)
    fix = np.arange(len(xy))
    before, after = (
        fix - np.searchsorted(track, track),
        np.searchsorted(track, track, "right") - 1 - fix,
    )
    reach, median = np.minimum(np.minimum(before, after), _WINDOW), xy.copy()
    for side in range(1, _WINDOW + 1):
        centres = fix[reach == side]
        median[centres] = np.median(xy[centres[:, None] + np.arange(-side, side + 1)], axis=1)
    moved_m = edge_lengths_m(np.hstack([xy, median]).reshape(-1, 2), fix.repeat(2), crs)[::2]
    step_m = pd.Series(edge_lengths_m(xy, track, crs)).groupby(track).transform("median").to_numpy()
    # A move between the two is a real turn, in a track with few fixes.
    is_jitter = moved_m <= _JITTER_M
    is_spike = ~is_jitter & (moved_m > _SPIKE_STEPS * step_m)
    if is_spike.any():
        warn(f"{path}: ignored GPS fixes that leap off their track ({is_spike.sum():,}).")
    return shapely.set_coordinates(
        tracks.copy(), np.where((is_jitter | is_spike)[:, None], median, xy)
    )
