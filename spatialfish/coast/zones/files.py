"""Files of units or reserves: polygons, a layer of segments, or a table of segment ids."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from unicodedata import normalize

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Shapes, transform_points
from spatialfish.coast.shore.patch_columns import ID_COLUMNS, NUMBERING_COLUMNS
from spatialfish.coast.zones.areas import locate
from spatialfish.coast.zones.marks import PLANNING_UNIT_IDS
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.features import KINDS
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.labels import plain_label, plain_labels, printable
from spatialfish.inputs.layers import find_column, is_layer_file, labelled, read_layer
from spatialfish.inputs.tables import read_table
from spatialfish.scenario.coast import Zones

_ID_COLUMNS = ("segment_id", *PLANNING_UNIT_IDS, *ID_COLUMNS, *NUMBERING_COLUMNS)
_SAME_PLACE_M = 0.5  # more than a change of CRS moves a vertex
_REDRAWN_M = 50.0  # a line this near a segment's midpoint can be matched to it


def rows_of(coast: Coast, ids: Iterable[str]) -> Ints:
    """The row of each id, matched as text, or -1. A spreadsheet's ``7.0`` is segment 7."""
    return _positions(ids, coast.segments["segment_id"].astype(str))


def _positions(labels: Iterable[str], among: Iterable[str]) -> Ints:
    known = {normalize("NFC", label): row for row, label in enumerate(among)}
    known = {plain_label(label): row for label, row in known.items()} | known
    given = (normalize("NFC", str(label).strip()) for label in labels)
    rows = [known.get(label, known.get(plain_label(label), -1)) for label in given]
    return np.array(rows, dtype=np.int64)


def zone_of_each_segment(coast: Coast, zones: gpd.GeoSeries) -> tuple[Ints, Bools]:
    """The polygon that holds each segment's middle, or -1; and the polygons that share any."""
    xy = transform_points(coast.midpoints, coast.segments.crs, zones.crs)
    shapes = shapely.make_valid(zones.to_numpy())
    if zones.crs.is_geographic:  # longitudes may run on past 180
        xy[:, 0] -= 360 * np.round((xy[:, 0] - zones.total_bounds[[0, 2]].mean()) / 360)
    points = shapely.STRtree(shapely.points(xy))
    found = np.full(len(coast), -1)
    zone, segment = points.query(shapes, predicate="intersects")
    found[segment] = zone
    zone, segment = points.query(shapes, predicate="contains")
    is_shared = np.bincount(segment, minlength=len(coast))[segment] > 1
    return found, np.isin(np.arange(len(zones)), zone[is_shared])


def known_ids(coast: Coast) -> str:
    return f"The coast's ids are {listed(coast.segments['segment_id'], most=4)}."


@dataclass(frozen=True)
class ZoneFile:
    """A file's features, with attributes as text, indexed by their row or feature numbers."""

    path: Path
    cells: pd.DataFrame
    geometry: gpd.GeoSeries | None

    @classmethod
    def read(cls, settings: Zones, usual_layer: str) -> Self:
        path = settings.file
        assert path is not None
        columns = settings.columns or {}
        if not is_layer_file(path):
            return cls(path, _with_our_names(_table_cells(settings, path), columns, path), None)
        if misplaced := settings.given("sheet", "encoding", "decimal"):
            raise InputError(f"{path} is a map layer, so remove {misplaced[0]}.")
        frame = read_layer(
            path,
            want=KINDS,
            layer=settings.layer,
            crs=settings.crs,
            where={columns.get(name, name): each for name, each in (settings.where or {}).items()},
            usual_layer=usual_layer,
            keep_repeats=True,
            keep_empty=True,
        )
        frame = frame.set_axis(frame.index + 1)[~frame.geometry.isna().to_numpy()]
        file = cls(path, _with_our_names(labelled(frame, path), columns, path), frame.geometry)
        is_polygon = shapely.get_dimensions(frame.geometry.to_numpy()) == 2
        if file.has("segment_id") or is_polygon.all() or not is_polygon.any():
            return file
        warn(f"{file.describe_rows(~is_polygon)}: lines and points among polygons were left out.")
        return file.take(is_polygon)

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, name: str) -> bool:
        return find_column(self.cells, name, self.path, required=False) is not None

    def column(self, name: str) -> Texts:
        return self.cells[find_column(self.cells, name, self.path)].to_numpy(dtype=object)

    @property
    def id_column(self) -> str | None:
        """The column that names the segments of a table."""
        found = (find_column(self.cells, name, self.path, required=False) for name in _ID_COLUMNS)
        return next(filter(None, found), None)

    @property
    def holds_zones(self) -> bool:
        """Whether these are the zones of a plan or a design, whose boundaries are exact."""
        if self.geometry is None or not all(map(self.has, ("zone", "kind", "first_year"))):
            return False
        is_known = self.is_kind("unit") | self.is_kind("reserve")
        if self.has("segment_id") or not is_known.any():
            return False
        if not is_known.all():
            raise InputError(f"{self.describe_rows(~is_known)}: kind must be unit or reserve.")
        return True

    def is_kind(self, kind: str) -> Bools:
        return np.array([each.strip().casefold() == kind for each in self.column("kind")], bool)

    def take(self, keep: Bools) -> Self:
        geometry = None if self.geometry is None else self.geometry[keep]
        return replace(self, cells=self.cells[keep], geometry=geometry)

    def describe_rows(self, which: Bools) -> str:
        noun = "row" if self.geometry is None else "feature"
        return f"{self.path}, {noun} {listed(self.cells.index[which])}"

    def matched_segments(self, coast: Coast, tolerance_m: float) -> tuple[Ints, Ints]:
        """Pairs of a feature and a segment that it covers, as two arrays of indices."""
        if self.geometry is None:
            return np.arange(len(self)), self._by_id(coast)
        if self.holds_zones:
            return self._by_boundary(coast)
        if self.has("segment_id"):
            return self._by_id_and_shape(coast, tolerance_m)
        return self._by_position(coast, np.ones(len(self), dtype=bool), tolerance_m)

    def touching(self, coast: Coast, segments: Ints) -> Ints:
        """The features that reach any part of these segments."""
        if self.geometry is None:
            return np.arange(len(self))
        index = shapely.STRtree(coast.segments.geometry.to_numpy()[segments])
        return index.query(self._shapes(coast), "dwithin", _SAME_PLACE_M)[0]

    def _by_boundary(self, coast: Coast) -> tuple[Ints, Ints]:
        assert self.geometry is not None
        feature, overlaps = zone_of_each_segment(coast, self.geometry)
        if overlaps.any() and self.is_kind("unit").any():
            raise InputError(
                f"{self.describe_rows(overlaps)}: these zones overlap on the shore. Move their "
                "shared corners together, as QGIS does with Topological Editing."
            )
        return feature[feature >= 0], np.flatnonzero(feature >= 0)

    def _by_id(self, coast: Coast) -> Ints:
        name = self.id_column
        if name is None:
            raise InputError(
                f"{self.path} has no column 'segment_id'. Its columns are: "
                f"{listed(self.cells.columns, most=30)}. Name the one that holds the segments' ids "
                'with columns = { segment_id = "YOURS" }.'
            )
        ids = self.column(name)
        # Patches may have several sets of ids. The table means the one that shares its name.
        theirs = find_column(coast.segments, name, self.path, required=False) or "segment_id"
        if not coast.segments[theirs].is_unique:
            theirs = "segment_id"
        known = coast.segments[theirs].astype(str)
        rows = _positions(ids, known)
        if (rows < 0).any():
            raise InputError(
                f"{self.describe_rows(rows < 0)}: no segment has the {name} "
                f"{listed(ids[rows < 0])}. The coast's ids are {listed(known, most=4)}."
            )
        if name_key(name) != name_key(theirs) and known.iloc[0] == "0" and 0 not in rows:
            warn(
                f"{self.path}: '{name}' was taken to be the coast's segment_id, which counts from "
                "0. If it counts from 1, give the planning units as a map layer instead."
            )
        return rows

    def _by_id_and_shape(self, coast: Coast, tolerance_m: float) -> tuple[Ints, Ints]:
        """Match by ``segment_id`` where the shapes also agree, and otherwise by position.

        Ids alone are unreliable. A GIS keeps one id when it merges features and repeats it when it
        splits one, and a coast that is cut afresh gives the same ids to other places.
        """
        rows, shapes = rows_of(coast, self.column("segment_id")), self._shapes(coast)
        on_coast = coast.segments.geometry.to_numpy()[rows]
        shift_m = np.abs(shapely.bounds(shapes) - shapely.bounds(on_coast)).max(axis=1)
        intact = (rows >= 0) & (shift_m < _SAME_PLACE_M)

        features, segments = self._by_position(coast, ~intact, _SAME_PLACE_M)
        unplaced = ~np.isin(rows, segments) & ~np.isin(np.arange(len(rows)), features)
        reshaped = (rows >= 0) & unplaced & shapely.dwithin(shapes, on_coast, _REDRAWN_M)
        named, unnamed = np.flatnonzero(intact | reshaped), ~np.isin(segments, rows[intact])
        features, segments = np.r_[named, features[unnamed]], np.r_[rows[named], segments[unnamed]]
        if intact.any():
            return features, segments

        nearby = self._by_position(coast, ~intact, tolerance_m)
        if len(nearby[0]) <= 2 * len(segments):
            return features, segments
        warn(
            f"The shapes in {self.path} don't follow this coast's shore, so segments were matched "
            "to the nearest and not by segment_id. For an exact match, use the [coast] that the "
            "file was made for."
        )
        return nearby

    def _by_position(self, coast: Coast, among: Bools, tolerance_m: float) -> tuple[Ints, Ints]:
        """Match each segment to the polygon that holds its midpoint, or else the nearest shape."""
        assert self.geometry is not None
        is_polygon = shapely.get_dimensions(self.geometry.to_numpy()) == 2
        feature = np.full(len(coast), -1)
        if len(polygons := np.flatnonzero(among & is_polygon)):
            shapes = self.geometry.iloc[polygons]
            found = locate(coast.midpoints, coast.segments.crs, shapes, tolerance_m)
            feature = np.where(found >= 0, polygons[found], -1)
        if len(others := np.flatnonzero(among & ~is_polygon)):
            segment, nearest = shapely.STRtree(self._shapes(coast)[others]).query_nearest(
                shapely.points(coast.midpoints),
                max_distance=min(tolerance_m, _REDRAWN_M),
                all_matches=False,
            )
            feature[segment] = others[nearest]
        segments = np.flatnonzero(feature >= 0)
        return feature[segments], segments

    def _shapes(self, coast: Coast) -> Shapes:
        assert self.geometry is not None
        systems = self.geometry.crs, coast.segments.crs
        return shapely.transform(
            self.geometry.to_numpy(), lambda xy: transform_points(xy, *systems)
        )

    def off_coast_error(self) -> InputError:
        return InputError(
            f"{self.path} touches no shore of this coast. Check that its shapes lie in the study "
            "area and reach the shore, and that its CRS is right."
        )


def _table_cells(settings: Zones, path: Path) -> pd.DataFrame:
    table = read_table(
        path,
        sheet=settings.sheet or settings.layer,
        encoding=settings.encoding,
        decimal=settings.decimal,
        columns=settings.columns,
    ).where(settings.where or {})
    cells = {name: plain_labels(table.text(name, blank_ok=True)) for name in table.columns if name}
    return printable(pd.DataFrame(cells, index=table.rows), path)


def _with_our_names(cells: pd.DataFrame, columns: Mapping[str, str], path: Path) -> pd.DataFrame:
    named = {ours: cells[find_column(cells, theirs, path)] for ours, theirs in columns.items()}
    return cells.assign(**named)
