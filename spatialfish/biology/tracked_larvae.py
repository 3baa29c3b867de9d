"""A particle tracker's starts and ends, as the shares of larvae that pass between segments."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import transform_points
from spatialfish.errors import InputError, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.particles import (
    Tracks,
    is_tracker_output,
    tracks_in_output,
    tracks_in_table,
)
from spatialfish.scenario.habitat import ParticleFile
from spatialfish.wording import percent, rounded

_KEY = "[larvae.particles]"
_FEW_SETTLERS = 10  # from a typical release site; with fewer, its shares are mostly chance


def is_continuous(coast: Coast) -> bool:
    """Whether the segments are pieces of a shore, which is finer than any ocean model."""
    return coast.geometry_type in ("shore", "lines")


def particle_shares(settings: ParticleFile, coast: Coast) -> csr_array:
    """[destination, source]: the share of the particles released at a segment that settled.

    A source's shares sum to less than 1, by the share that was lost. On a shore, a segment with no
    release has the shares of the nearest segment that has one.
    """
    if coast.geometry_type == "straight":
        raise InputError(f"{_KEY} places larvae on a map, and a straight coast is on none.")
    path, reach_km, count = settings.file, settings.settle_km, len(coast)
    tracks, tree = _read(settings), shapely.STRtree(coast.segments.geometry.to_numpy())
    source, source_km = _nearest(tracks.start, tree, coast)
    if not (released := source_km <= reach_km).any():
        raise InputError(
            f"{path} has no particle that starts within settle_km = {reach_km:g} of this coast"
            f"{_closest(source_km)}. Check that it is of this coast, or raise settle_km in {_KEY}."
        )
    source, (destination, end_km) = source[released], _nearest(tracks.end[released], tree, coast)
    if not (settled := end_km <= reach_km).any():
        raise InputError(
            f"{path} has no particle that settles: none of the {len(source):,} released here ends "
            f"within settle_km = {reach_km:g} of a segment{_closest(end_km)}. Raise that in {_KEY} "
            "to about the ocean model's cell size, or check the larval duration."
        )
    if not released.all():
        warn(
            f"{path}: {(~released).sum():,} of {len(released):,} particles start over "
            f"{reach_km:g} km from any segment, and are left out. For larvae from beyond the "
            "coast, give larvae.outside_share."
        )
    releases = np.bincount(source, minlength=count)
    if settled.sum() < _FEW_SETTLERS * np.count_nonzero(releases):
        warn(
            f"{path}: only {settled.sum():,} of {len(source):,} particles settle, from "
            f"{np.count_nonzero(releases):,} segments, so the links between segments are largely "
            "chance. Release more particles."
        )
    links = destination[settled], source[settled]
    shares = csr_array((1 / releases[links[1]], links), shape=(count, count))
    return shares if releases.all() else _with_gaps_filled(shares, releases > 0, settings, coast)


def _read(settings: ParticleFile) -> Tracks:
    if not is_tracker_output(settings.file):
        return tracks_in_table(settings.read())
    if settings.where or settings.columns:
        raise InputError(
            f"{_KEY} gives where or columns, which are for a table, and {settings.file} is a "
            "tracker's own output. Remove them."
        )
    return tracks_in_output(settings.file)


def _nearest(degrees: Floats, tree: shapely.STRtree, coast: Coast) -> tuple[Ints, Floats]:
    """Each position's nearest segment, and how far that is in km: infinite for a lost particle."""
    xy = transform_points(degrees, LONLAT, coast.segments.crs)
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    segment, km = np.zeros(len(xy), np.int64), np.full(len(xy), np.inf)
    (_, segment[known]), metres = tree.query_nearest(
        shapely.points(xy[known]), return_distance=True, all_matches=False
    )
    km[known] = metres / 1000
    return segment, km


def _closest(km: Floats) -> str:
    return f" (the closest is {rounded(km.min())} km away)" if np.isfinite(km.min()) else ""


def _with_gaps_filled(
    shares: csr_array, has_release: np.ndarray, settings: ParticleFile, coast: Coast
) -> csr_array:
    if not is_continuous(coast):
        warn(
            f"{settings.file} has no release at {(~has_release).sum():,} of {len(coast):,} "
            "patches, so all the larvae that leave those are lost."
        )
        return shares
    sites = np.flatnonzero(has_release)
    metres, nearest = KDTree(coast.midpoints[sites]).query(coast.midpoints)
    if (far := metres > 2000 * settings.settle_km).any():
        warn(
            f"{settings.file} has no release within {2 * settings.settle_km:g} km of "
            f"{percent(np.average(far, weights=coast.size))} of the shore. Its larvae are taken to "
            f"go where those of the nearest release go, up to {rounded(metres.max() / 1000)} km "
            "away. Release particles along all the shore, or leave that part out of the coast."
        )
    return csr_array(shares.tocsc()[:, sites[nearest]])
