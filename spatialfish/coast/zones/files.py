"""Files of units or reserves: polygons, a layer of segments, or a table of segment ids."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Shapes, transform_points
from spatialfish.coast.zones.areas import locate
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.features import KINDS
from spatialfish.inputs.layers import find_column, is_layer_file, label_column, read_layer
from spatialfish.inputs.tables import read_table
from spatialfish.scenario.coast import Zones

_SAME_PLACE_M = 0.5  # more than a change of CRS moves a vertex
_REDRAWN_M = 50.0  # a line this near a segment's midpoint can be matched to it


def rows_of(coast: Coast, ids: Iterable[str]) -> Ints:
    """The row of each id, matched as text, or -1. A spreadsheet's ``7.0`` is segment 7."""
    known = pd.Index(coast.segments["segment_id"].astype(str)).str.normalize("NFC")
    given = pd.Index(list(ids), dtype=str).str.strip().str.normalize("NFC")
    rows = known.get_indexer(given)
    whole = known.get_indexer(given.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True))
    return np.where(rows >= 0, rows, whole).astype(np.int64)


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
        if not is_layer_file(path):
            table = read_table(path, sheet=settings.layer)
            cells = {name: table.text(name, blank_ok=True) for name in table.columns if name}
            return cls(path, pd.DataFrame(cells, index=table.rows), None)
        frame = read_layer(
            path,
            want=KINDS,
            layer=settings.layer,
            crs=settings.crs,
            usual_layer=usual_layer,
            keep_repeats=True,
        )
        names = frame.columns.drop(frame.geometry.name)
        cells = {name: label_column(frame, name, path, blank_ok=True) for name in names}
        file = cls(path, pd.DataFrame(cells, index=np.arange(len(frame)) + 1), frame.geometry)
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

    def take(self, keep: Bools) -> Self:
        geometry = None if self.geometry is None else self.geometry[keep]
        return replace(self, cells=self.cells[keep], geometry=geometry)

    def describe_rows(self, which: Bools) -> str:
        noun = "row" if self.geometry is None else "feature"
        return f"{self.path}, {noun} {listed(self.cells.index[which])}"

    def matched_segments(self, coast: Coast, tolerance_m: float) -> tuple[Ints, Ints]:
        """Pairs of a feature and a segment that it covers, as two arrays of indices."""
        if self.geometry is None:
            rows = rows_of(coast, self.column("segment_id"))
            if (rows < 0).any():
                raise InputError(
                    f"{self.describe_rows(rows < 0)}: no segment has the segment_id "
                    f"{listed(self.column('segment_id')[rows < 0])}. {known_ids(coast)}"
                )
            return np.arange(len(rows)), rows
        if self.has("segment_id"):
            return self._by_id_and_shape(coast, tolerance_m)
        return self._by_position(coast, np.ones(len(self), dtype=bool), tolerance_m)

    def touching(self, coast: Coast, segments: Ints) -> Ints:
        """The features that reach any part of these segments."""
        if self.geometry is None:
            return np.arange(len(self))
        index = shapely.STRtree(coast.segments.geometry.to_numpy()[segments])
        return index.query(self._shapes(coast), "dwithin", _SAME_PLACE_M)[0]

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
