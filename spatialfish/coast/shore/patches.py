"""Ready-made patches: lines, polygons or points, with the user's own ids and sizes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import LONLAT, Shapes, Window, project, true_lengths
from spatialfish.coast.geometry import repaired
from spatialfish.coast.saved import SEGMENTS
from spatialfish.coast.shore.cutting import MAX_SEGMENTS
from spatialfish.coast.shore.patch_columns import PatchColumns
from spatialfish.coast.shore.raw_segments import EQUATOR_CRS, GeometryType, RawSegments
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.layers import is_layer_file, read_layer
from spatialfish.inputs.tables import Table
from spatialfish.scenario.coast import PatchFile

_TOUCHING_M = 5.0

_KINDS: tuple[GeometryType, ...] = ("points", "lines", "polygons")  # by dimension
_POSITIONS = (("lon", "lat"), ("longitude", "latitude"), ("long", "lat"))


def chain(lines: Shapes, stated: Ints) -> tuple[Shapes, Ints]:
    """The lines, turned where need be to run one way along each chain, and the one after each.

    Only lines that touch are joined. Where several do, the ``stated`` follower (or -1) comes first.
    """
    partner = _partners(lines, stated)
    turned = _turned(partner)
    exits = 2 * np.arange(len(lines)) + ~turned
    lines = lines.copy()
    lines[turned] = [_reversed(line) for line in lines[turned]]
    return lines, partner[exits] // 2


def _partners(lines: Shapes, stated: Ints) -> Ints:
    """For each end (``2 * line`` at the start, one more at the end), the end it meets, or -1."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    outermost = [np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0]
    ends = np.stack([xy[chosen] for chosen in outermost], axis=1).reshape(-1, 2)
    one, other = KDTree(ends).query_pairs(_TOUCHING_M, output_type="ndarray").T
    gap = np.hypot(*(ends[one] - ends[other]).T).round(3)
    exits, entries = np.where(one % 2, [one, other], [other, one])
    same_way = one % 2 != other % 2
    is_stated = same_way & (stated[exits // 2] == entries // 2)
    is_ring = (one // 2 == other // 2) & (gap == 0)
    # At a junction, the pair that runs the same way and is closest in the file is joined.
    order = np.lexsort((other // 2 - one // 2, ~same_way, gap, ~(is_stated | is_ring)))
    partner = np.full(len(ends), -1)
    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if partner[a] < 0 and partner[b] < 0:
            partner[a], partner[b] = b, a
    partner[partner // 2 == np.arange(len(ends)) // 2] = -1  # a ring of one has no neighbour
    return partner


def _turned(partner: Ints) -> Bools:
    """The lines that run against the first line of their chain."""
    seen = np.zeros(len(partner) // 2, dtype=bool)
    turned = np.zeros_like(seen)
    for first in range(len(seen)):
        if seen[first]:
            continue
        seen[first] = True
        for side in (1, 0):
            end = partner[2 * first + side]
            while end >= 0 and not seen[end // 2]:
                seen[end // 2] = True
                turned[end // 2] = end % 2 == side
                end = partner[end ^ 1]
    return turned


def _reversed(line: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.reverse(shapely.get_parts(line))[::-1]
    return parts[0] if len(parts) == 1 else shapely.multilinestrings(parts)


def patch_segments(source: PatchFile) -> tuple[RawSegments, Window]:
    """The patches in a local CRS, and the box that holds them."""
    geometry, columns = _from_layer(source) if is_layer_file(source.file) else _from_table(source)
    if len(geometry) > MAX_SEGMENTS:
        raise InputError(
            f"{source.file} has {len(geometry):,} patches, and the limit is {MAX_SEGMENTS:,}. "
            "Merge them, or keep those of the study area."
        )
    kind = _kind(geometry, source)
    window = Window.around(geometry.to_numpy(), geometry.crs)
    if columns.were_saved and _is_ours(geometry.crs):
        shapes, crs = geometry.to_numpy().copy(), geometry.crs
    else:
        crs = window.local_crs()
        shapes = project(geometry.to_numpy(), geometry.crs, crs)
    following = np.full(len(shapes), -1)
    if kind == "polygons":
        shapes = repaired(shapes)
        _warn_of_overlap(shapes, source)
    elif kind == "lines":
        multiple = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[multiple] = shapely.line_merge(shapes[multiple])
        shapes, following = chain(shapes, columns.followers())

    outline_m = true_lengths(shapely.boundary(shapes) if kind == "polygons" else shapes, crs)
    by_area, size = _size(source, columns, kind, shapes, outline_m)
    sizes = {"length_m": size}
    if by_area:
        circle_m = 2 * np.sqrt(np.pi * size)
        sizes = {"length_m": circle_m if kind == "points" else outline_m, "area_m2": size}
    attributes = {"segment_id": columns.ids(source.id), **sizes, **columns.kept(by_area)}
    table = gpd.GeoDataFrame(attributes, geometry=shapes, crs=crs)
    if kind == "lines" and not by_area and _is_straight(table, following):
        kind = "straight"
    return RawSegments(table, kind, size, "m2" if by_area else "m", following), window


def _warn_of_overlap(polygons: Shapes, source: PatchFile) -> None:
    total = shapely.area(polygons).sum()
    twice = total - shapely.union_all(polygons).area
    if twice > 0.01 * total:
        warn(
            f"The patches in {source.file} overlap, so {twice / total:.0%} of their area is "
            "counted more than once. Trim them, or choose one set with where in patches."
        )


def _is_ours(crs: CRS) -> bool:
    """Whether we could have chosen this CRS, in which case the shapes stay exactly as saved."""
    if crs == EQUATOR_CRS:
        return True
    method = crs.coordinate_operation and crs.coordinate_operation.method_name
    return method == "Lambert Azimuthal Equal Area" and crs.name == "unknown"


def _is_straight(table: gpd.GeoDataFrame, following: Ints) -> bool:
    """Whether this is a straight coast that was saved, and is still in one piece."""
    in_order = np.array_equal(following, np.r_[1 : len(table), -1])
    return in_order and table.crs == EQUATOR_CRS and not table.total_bounds[[0, 1, 3]].any()


def _from_layer(source: PatchFile) -> tuple[gpd.GeoSeries, PatchColumns]:
    if misplaced := source.given("sheet", "encoding", "decimal"):
        raise InputError(f"{source.file} is a map layer, so remove {misplaced[0]} from patches.")
    frame = read_layer(
        source.file, want=_KINDS[::-1], layer=source.layer, crs=source.crs, usual_layer=SEGMENTS
    )
    columns = PatchColumns(source.file, frame.drop(columns=frame.geometry.name), source.columns)
    if source.where:
        frame = frame[columns.matching(source.where)].reset_index(drop=True)
        columns = PatchColumns(source.file, frame.drop(columns=frame.geometry.name), source.columns)
    return frame.geometry, columns


def _from_table(source: PatchFile) -> tuple[gpd.GeoSeries, PatchColumns]:
    if misplaced := source.given("layer", "crs"):
        raise InputError(
            f"{source.file} is a table, whose positions are degrees of longitude and latitude, "
            f"so remove {misplaced[0]} from patches."
        )
    table = source.read()
    for lon, lat in _POSITIONS:
        if table.has(lon) and table.has(lat):
            points = gpd.GeoSeries.from_xy(table.longitudes(lon), table.latitudes(lat), crs=LONLAT)
            return points, _columns_of(table, source)
    raise InputError(
        f"{source.file} needs columns lon and lat, and has {listed(table.columns, most=30)}. "
        'Rename them, or name yours with columns = { lon = "...", lat = "..." } in patches.'
    )


def _columns_of(table: Table, source: PatchFile) -> PatchColumns:
    cells = {name: table.text(name, blank_ok=True) for name in table.columns if name}
    return PatchColumns(source.file, pd.DataFrame(cells), source.columns, table)


def _kind(geometry: gpd.GeoSeries, source: PatchFile) -> GeometryType:
    kinds = [_KINDS[dimension] for dimension in np.unique(shapely.get_dimensions(geometry))]
    if len(kinds) > 1:
        raise InputError(
            f"{source.file} mixes {' and '.join(kinds)}, and patches must be of one kind. Save "
            "one kind as a layer of its own."
        )
    return kinds[0]


def _size(
    source: PatchFile, columns: PatchColumns, kind: GeometryType, shapes: Shapes, outline_m: Floats
) -> tuple[bool, Floats]:
    """Whether sizes are areas, and the sizes: as the scenario gives them, or else as measured."""
    for key in source.given("length_m", "area_m2"):
        given = getattr(source, key)
        size = columns.sizes(given) if isinstance(given, str) else np.full(len(shapes), given)
        return key == "area_m2", size
    column = next(filter(columns.find, ("area_m2", "length_m")), None)
    key = "area_m2" if kind == "polygons" else "length_m"
    if column and (kind == "points" or (columns.were_saved and column != key)):
        return column == "area_m2", columns.sizes(column)
    if kind == "points":
        raise InputError(
            f"The patches in {source.file} are points, so they need a size. Add length_m (of "
            "shore) or area_m2 to patches, as a number or as the name of a column."
        )
    size = shapely.area(shapes) if kind == "polygons" else outline_m
    if (size <= 0).any():
        raise InputError(
            f"{source.file}: feature {listed(np.flatnonzero(size <= 0) + 1)} has no size. "
            "Delete or redraw it."
        )
    return kind == "polygons", _against_column(size, key, columns)


def _against_column(measured: Floats, key: str, columns: PatchColumns) -> Floats:
    """Shapes win over a column of sizes, which a GIS leaves stale when they are edited."""
    name = columns.find(key)
    if name is None:
        return measured
    stated = pd.to_numeric(columns.frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
    mend = f'To use the column, add {key} = "{name}" to patches.'
    if columns.were_saved:
        agrees = np.isclose(stated, measured, rtol=1e-3)
        if not agrees.any() and (stated > 0).all():  # they were given, and never measured
            return stated
        if not agrees.all():
            warn(
                f"{columns.path}: column '{name}' doesn't fit the shape of feature "
                f"{listed(np.flatnonzero(~agrees) + 1)}, which was measured again. {mend}"
            )
        return np.where(agrees, stated, measured)
    if abs(np.nansum(stated) / measured.sum() - 1) > 0.05:
        warn(
            f"{columns.path}: column '{name}' adds up to {np.nansum(stated):,.0f}, but the shapes "
            f"measure {measured.sum():,.0f}, which is used. {mend}"
        )
    return measured
