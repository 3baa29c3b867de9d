"""Reading one band of a GeoTIFF, such as depths, over the part of it that is needed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, missing_extra
from spatialfish.inputs.crs import resolve_crs
from spatialfish.inputs.files import check_memory, existing

_SUFFIXES = (".tif", ".tiff")
_EXPORT = "In QGIS, export it as a GeoTIFF with one band of values."
_BYTES_PER_CELL = 16  # as read, masked and converted


def is_raster_file(path: str | Path) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


@dataclass(frozen=True, eq=False)
class Raster:
    path: Path
    crs: CRS
    transform: Any  # an affine map from (column, row) to the CRS
    shape: tuple[int, int]  # rows and columns

    def cell_corners(self, near: Floats) -> Floats:
        """The corners, in order around it, of a cell that starts at this point."""
        a, b, _, d, e, _ = self.transform[:6]
        return near + np.array([[0, 0], [a, d], [a + b, d + e], [b, e]])

    def values_at(self, xy: Floats) -> Floats:
        """The value of each point's cell. It is NaN off the raster, and where there is no data."""
        xy = np.where(np.isfinite(xy), xy, np.nan)
        if self.crs.is_geographic:  # its longitudes may run from 0 to 360, or across 180
            west = _corners(self.transform, self.shape)[:, 0].min()
            xy[:, 0] = west + (xy[:, 0] - west) % 360
        column, row = np.floor(_applied(~self.transform, xy)).T
        on = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        values = np.full(len(xy), np.nan)
        if on.any():
            rows, columns = row[on].astype(int), column[on].astype(int)
            window = (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1)
            values[on] = self._read(window)[rows - rows.min(), columns - columns.min()]
        return values

    def _read(self, window: tuple[tuple[int, int], tuple[int, int]]) -> Floats:
        check_memory(self.path, _BYTES_PER_CELL * int(np.diff(window).prod()))
        with _opened(self.path) as source:
            stored = source.read(1, window=window, masked=True).astype(float).filled(np.nan)
            return stored * source.scales[0] + source.offsets[0]


def open_raster(path: str | Path, crs: Any = None) -> Raster:
    """``crs`` replaces the one that the file states."""
    path = existing(path)
    with _opened(path) as source:
        if source.count != 1:
            raise InputError(f"{path} has {source.count} bands, as a picture does. {_EXPORT}")
        if source.transform.is_identity or source.transform.is_degenerate:
            raise InputError(f"{path} does not itself say where on Earth it lies. {_EXPORT}")
        stated = source.crs.to_wkt() if source.crs else None
        corners = _corners(source.transform, source.shape)
        crs = resolve_crs(stated, crs, corners, str(path))
        return Raster(path, crs, source.transform, source.shape)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError as error:
        raise missing_extra("Reading a raster", "raster") from error
    # Other drivers, and sidecar files, could bring in data that the input's checksum doesn't cover.
    only_this_file = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR")
    try:
        with only_this_file, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as source:
                yield source
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is damaged, or is not a GeoTIFF. {_EXPORT}") from error


def _corners(transform: Any, shape: tuple[int, int]) -> Floats:
    rows, columns = shape
    return _applied(transform, np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]]))


def _applied(transform: Any, xy: Floats) -> Floats:
    matrix = np.reshape(transform[:6], (2, 3))
    return xy @ matrix[:, :2].T + matrix[:, 2]
