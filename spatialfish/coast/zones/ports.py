"""How far vessels travel from their ports."""

import numpy as np
import shapely
from pyproj import Geod
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.stretches import equal_stretches, from_centre_m, least_in_each
from spatialfish.errors import InputError, warn
from spatialfish.inputs.crs import LONLAT, transformer
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.coast import Port

_SHORE_PER_PORT_M = 1_000_000
_MAX_PORTS = 8
_FARTHEST_M = 1_500_000
_SWAP_CHECK_M = 100_000  # a port this far from the coast may have lon and lat swapped
_WARNING_SHARE = 0.02  # warn if more of the shore than this is cut off from default ports
_DETOUR = 2  # with no route by water, a trip is this multiple of the straight-line distance


def port_distances(coast: Coast, ports: list[Port]) -> Floats:
    """Kilometres by water, as [port, segment], always finite. With no ports, defaults are used."""
    network = water_network(coast)
    starts = [_locate(coast, port) for port in ports] or [(r, 0.0) for r in _default_ports(coast)]
    metres = np.array([network.distance_from(row) + extra for row, extra in starts])
    cut_off = np.isinf(metres)
    for port, (row, extra) in enumerate(starts):
        straight = np.hypot(*(coast.midpoints[cut_off[port]] - coast.midpoints[row]).T)
        farthest = metres[port, ~cut_off[port]].max()
        metres[port, cut_off[port]] = np.maximum(extra + _DETOUR * straight, farthest)
    if np.average(cut_off.any(axis=0), weights=coast.size) > (0 if ports else _WARNING_SHARE):
        warn(
            f"{cut_off.any(axis=0).sum():,} of {len(coast):,} segments can't be reached from every "
            "port by water within the mapped area. Those trips are taken as twice the straight "
            "line, and no shorter than the port's longest trip by water."
        )
    return metres / 1000


def _default_ports(coast: Coast) -> Ints:
    """A sheltered segment near the middle of each 1,000 km or so of shore, never in a lagoon."""
    count = round(widths_m(coast).sum() / _SHORE_PER_PORT_M)
    part = equal_stretches(coast, int(np.clip(count, 1, min(_MAX_PORTS, len(coast)))))
    metres = from_centre_m(coast, part)
    unsheltered = (coast.exposure - EXPOSURES.index("protected")).clip(0)
    _, body = connected_components(water_network(coast).segment_graph, directed=False)
    shore = coo_array((coast.size, (part, body))).toarray()
    in_a_lagoon = body != shore.argmax(axis=1)[part]
    cost = metres + unsheltered * metres.mean() / 4
    return least_in_each(part, np.where(in_a_lagoon, np.inf, cost))


def _locate(coast: Coast, port: Port) -> tuple[int, float]:
    """The segment nearest to a port, and the metres to its midpoint."""
    if coast.geometry_type == "straight":
        raise InputError(
            f"The port '{port.name}' has a longitude and latitude, but a straight coast is nowhere "
            "on the map. Leave the ports out, and they will be spread evenly along it."
        )
    to_lonlat = transformer(coast.segments.crs, LONLAT)
    lon, lat = to_lonlat.transform(*coast.midpoints.T)

    def metres_from(port_lon: float, port_lat: float) -> Floats:
        start = np.full(len(coast), port_lon), np.full(len(coast), port_lat)
        return Geod(ellps="WGS84").inv(*start, lon, lat)[2]

    metres = metres_from(port.lon, port.lat)
    away_m = metres.min()
    swapped = (
        away_m > _SWAP_CHECK_M
        and abs(port.lon) <= 90
        and metres_from(port.lat, port.lon).min() < away_m / 10
    )
    if swapped or away_m > _FARTHEST_M:
        raise InputError(
            f"The port '{port.name}' (lon {port.lon:g}, lat {port.lat:g}) is {away_m / 1000:,.0f} "
            f"km from the coast, which is near lon {lon[0]:.1f}, lat {lat[0]:.1f}. Check that lon "
            "and lat are not swapped, and that west and south are negative."
        )
    # The nearest midpoint may be across a neck of land; the nearest shore is not.
    point = shapely.Point(to_lonlat.transform(port.lon, port.lat, direction="INVERSE"))
    row = int(shapely.distance(coast.segments.geometry.to_numpy(), point).argmin())
    return row, float(metres[row])
