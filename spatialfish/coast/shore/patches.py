"""Ready-made patches: lines, polygons or points, with the user's own ids and sizes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Shapes, Window, project, true_lengths
from spatialfish.coast.geometry import repaired
from spatialfish.coast.saved import SEGMENTS
from spatialfish.coast.shore.cutting import MAX_SEGMENTS
from spatialfish.coast.shore.patch_columns import ROW_NAMES, PatchColumns
from spatialfish.coast.shore.raw_segments import EQUATOR_CRS, GeometryType, RawSegments
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.labels import printable
from spatialfish.inputs.layers import is_layer_file, read_layer
from spatialfish.inputs.tables import Table
from spatialfish.scenario.coast import PatchFile

_TOUCHING_M = 5.0  # line ends this close are joined
_GEOM_TYPES: tuple[GeometryType, ...] = ("points", "lines", "polygons")  # by dimension
_POSITION_COLUMNS = (("lon", "lat"), ("longitude", "latitude"), ("long", "lat"))


def patch_segments(source: PatchFile) -> tuple[RawSegments, Window]:
    """The patches in a local CRS, and the box that holds them."""
    geometry, columns = _from_layer(source) if is_layer_file(source.file) else _from_table(source)
    if len(geometry) > MAX_SEGMENTS:
        raise InputError(
            f"{source.file} has {len(geometry):,} patches, and the limit is {MAX_SEGMENTS:,}. "
            "Merge them, or keep those of the study area."
        )
    geom_type = _geometry_type(geometry, source)
    window = Window.around(geometry.to_numpy(), geometry.crs)
    if columns.is_saved_layer and _is_local_crs(geometry.crs):
        shapes, crs = geometry.to_numpy().copy(), geometry.crs
    else:
        crs = window.local_crs()
        shapes = project(geometry.to_numpy(), geometry.crs, crs)
    following = np.full(len(shapes), -1)
    if geom_type == "polygons":
        shapes = repaired(shapes)
        _warn_of_overlap(shapes, source)
    elif geom_type == "lines":
        multiple = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[multiple] = shapely.line_merge(shapes[multiple])
        shapes, following = _chain_lines(shapes, columns.followers())

    outline_m = true_lengths(shapely.boundary(shapes) if geom_type == "polygons" else shapes, crs)
    by_area, size = _size(source, columns, geom_type, shapes, outline_m)
    sizes = {"length_m": size}
    if by_area:
        circle_m = 2 * np.sqrt(np.pi * size)
        sizes = {"length_m": circle_m if geom_type == "points" else outline_m, "area_m2": size}
    attributes = {"segment_id": columns.ids(source.id), **sizes, **columns.carried_over(by_area)}
    table = gpd.GeoDataFrame(attributes, geometry=shapes, crs=crs)
    if geom_type == "lines" and not by_area and _is_straight(table, following):
        geom_type = "straight"
    return RawSegments(table, geom_type, size, "m2" if by_area else "m", following), window


def _from_layer(source: PatchFile) -> tuple[gpd.GeoSeries, PatchColumns]:
    if misplaced := source.given("sheet", "encoding", "decimal"):
        raise InputError(f"{source.file} is a map layer, so remove {misplaced[0]} from patches.")
    frame = read_layer(
        source.file,
        want=_GEOM_TYPES[::-1],
        layer=source.layer,
        crs=source.crs,
        where={source.columns.get(name, name): value for name, value in source.where.items()},
        usual_layer=SEGMENTS,
    )
    columns = PatchColumns(source.file, frame.drop(columns=frame.geometry.name), source.columns)
    return frame.geometry, columns


def _from_table(source: PatchFile) -> tuple[gpd.GeoSeries, PatchColumns]:
    if misplaced := source.given("layer", "crs"):
        raise InputError(
            f"{source.file} is a table, whose positions are degrees of longitude and latitude, "
            f"so remove {misplaced[0]} from patches."
        )
    table = source.read()
    for lon, lat in _POSITION_COLUMNS:
        if table.has(lon) and table.has(lat):
            points = gpd.GeoSeries.from_xy(table.longitudes(lon), table.latitudes(lat), crs=LONLAT)
            return points, _columns_of(table, source)
    raise InputError(
        f"{source.file} needs columns lon and lat, and has {listed(table.columns, most=30)}. "
        'Rename them, or name yours with columns = { lon = "...", lat = "..." } in patches.'
    )


def _columns_of(table: Table, source: PatchFile) -> PatchColumns:
    cells = {name or ROW_NAMES: table.text(name, blank_ok=True) for name in table.columns}
    frame = printable(pd.DataFrame(cells), source.file)
    return PatchColumns(source.file, frame, source.columns, table)


def _geometry_type(geometry: gpd.GeoSeries, source: PatchFile) -> GeometryType:
    types = [_GEOM_TYPES[dimension] for dimension in np.unique(shapely.get_dimensions(geometry))]
    if len(types) > 1:
        raise InputError(
            f"{source.file} mixes {' and '.join(types)}, and patches must be of one kind. Save "
            "one kind as a layer of its own."
        )
    return types[0]


def _size(
    source: PatchFile,
    columns: PatchColumns,
    geom_type: GeometryType,
    shapes: Shapes,
    outline_m: Floats,
) -> tuple[bool, Floats]:
    """Whether sizes are areas, and the sizes: as the scenario gives them, or else as measured."""
    for key in source.given("length_m", "area_m2"):
        given = getattr(source, key)
        size = columns.sizes(given) if isinstance(given, str) else np.full(len(shapes), given)
        return key == "area_m2", size
    column = next(filter(columns.find, ("area_m2", "length_m")), None)
    key = "area_m2" if geom_type == "polygons" else "length_m"
    if column and (geom_type == "points" or (columns.is_saved_layer and column != key)):
        return column == "area_m2", columns.sizes(column)
    if geom_type == "points":
        raise InputError(
            f"The patches in {source.file} are points, so they need a size. Add length_m (of "
            "shore) or area_m2 to patches, as a number or as the name of a column."
        )
    size = shapely.area(shapes) if geom_type == "polygons" else outline_m
    if (size <= 0).any():
        raise InputError(
            f"{source.file}: feature {listed(np.flatnonzero(size <= 0) + 1)} has no size. "
            "Delete or redraw it."
        )
    return geom_type == "polygons", _reconciled_sizes(size, key, columns)


def _reconciled_sizes(measured: Floats, key: str, columns: PatchColumns) -> Floats:
    """Prefer measured sizes to a column of sizes, which goes stale when a GIS edits the shapes."""
    name = columns.find(key)
    if name is None:
        return measured
    stated = pd.to_numeric(columns.frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
    advice = f'To use the column, add {key} = "{name}" to patches.'
    if columns.is_saved_layer:
        agrees = np.isclose(stated, measured, rtol=1e-3)
        if not agrees.any() and (stated > 0).all():  # the scenario had given these sizes
            return stated
        if not agrees.all():
            warn(
                f"{columns.path}: column '{name}' doesn't fit the shape of feature "
                f"{listed(np.flatnonzero(~agrees) + 1)}, which was measured again. {advice}"
            )
        return np.where(agrees, stated, measured)
    if abs(np.nansum(stated) / measured.sum() - 1) > 0.05:
        warn(
            f"{columns.path}: column '{name}' adds up to {np.nansum(stated):,.0f}, but the shapes "
            f"measure {measured.sum():,.0f}, which is used. {advice}"
        )
    return measured


def _warn_of_overlap(polygons: Shapes, source: PatchFile) -> None:
    total = shapely.area(polygons).sum()
    overlap = total - shapely.union_all(polygons).area
    if overlap > 0.01 * total:
        warn(
            f"The patches in {source.file} overlap, so {overlap / total:.0%} of their area is "
            "counted more than once. Trim them, or choose one set with where in patches."
        )


def _is_local_crs(crs: CRS) -> bool:
    """Whether this is a CRS that coasts are built in, so that saved shapes need no projecting."""
    if crs == EQUATOR_CRS:
        return True
    method = crs.coordinate_operation and crs.coordinate_operation.method_name
    return method == "Lambert Azimuthal Equal Area" and crs.name == "unknown"


def _is_straight(table: gpd.GeoDataFrame, following: Ints) -> bool:
    """Whether this is a straight coast that was saved, and is still in one piece."""
    in_order = np.array_equal(following, np.r_[1 : len(table), -1])
    return in_order and table.crs == EQUATOR_CRS and not table.total_bounds[[0, 1, 3]].any()


def _chain_lines(lines: Shapes, stated: Ints) -> tuple[Shapes, Ints]:
    """Link touching lines into chains, reversing any that run against their chain.

    Returns the lines and the line that follows each (or -1). Where several touch, the ``stated``
    follower is preferred.
    """
    partner = _partners(lines, stated)
    backwards = _runs_backwards(partner)
    exits = 2 * np.arange(len(lines)) + ~backwards
    lines = lines.copy()
    lines[backwards] = [_reversed(line) for line in lines[backwards]]
    return lines, partner[exits] // 2


def _partners(lines: Shapes, stated: Ints) -> Ints:
    """The end that meets each line end, or -1. Line ``i`` has the ends ``2i`` and ``2i + 1``."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    outermost = [np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0]
    ends = np.stack([xy[chosen] for chosen in outermost], axis=1).reshape(-1, 2)
    one, other = KDTree(ends).query_pairs(_TOUCHING_M, output_type="ndarray").T
    gap = np.hypot(*(ends[one] - ends[other]).T).round(3)
    exits, entries = np.where(one % 2, [one, other], [other, one])
    same_way = one % 2 != other % 2
    is_stated = same_way & (stated[exits // 2] == entries // 2)
    is_ring = (one // 2 == other // 2) & (gap == 0)
    # At a junction, prefer the stated follower, then the smallest gap, then a pair that runs the
    # same way, then the pair closest in the file.
    order = np.lexsort((other // 2 - one // 2, ~same_way, gap, ~(is_stated | is_ring)))
    partner = np.full(len(ends), -1)
    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if partner[a] < 0 and partner[b] < 0:
            partner[a], partner[b] = b, a
    partner[partner // 2 == np.arange(len(ends)) // 2] = -1  # a closed line can't follow itself
    return partner


def _runs_backwards(partner: Ints) -> Bools:
    """The lines that run against the first line of their chain."""
    seen = np.zeros(len(partner) // 2, dtype=bool)
    backwards = np.zeros_like(seen)
    for first in range(len(seen)):
        if seen[first]:
            continue
        seen[first] = True
        for side in (1, 0):
            end = partner[2 * first + side]
            while end >= 0 and not seen[end // 2]:
                seen[end // 2] = True
                backwards[end // 2] = end % 2 == side
                end = partner[end ^ 1]
    return backwards


def _reversed(line: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.reverse(shapely.get_parts(line))[::-1]
    return parts[0] if len(parts) == 1 else shapely.multilinestrings(parts)
