"""Finding the patch in which each dive was made."""

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Floats
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Shapes

_SAMPLES = (0.5, 0.375, 0.625, 0.25, 0.75, 0.125, 0.875, 0, 1)  # the middle first, to settle ties


def patches_of(coast: Coast, dives: Shapes, within_m: float) -> pd.DataFrame:
    """The ``segment`` of each ``dive`` that is near one, and how far it is, as ``away_m``.

    A line goes to the patch that holds most of it, or else to the one nearest to most of it.
    """
    is_line = shapely.get_dimensions(dives) == 1
    lines, others = np.flatnonzero(is_line), np.flatnonzero(~is_line & ~shapely.is_missing(dives))
    along = shapely.line_interpolate_point(dives[lines, None], _SAMPLES, normalized=True)
    points = np.r_[along.ravel(), shapely.point_on_surface(dives[others])]
    dive = np.r_[lines.repeat(len(_SAMPLES)), others]
    near = nearest_patches(coast, shapely.get_coordinates(points), within_m)
    near = near.assign(dive=dive[near.index], is_inside=near["away_m"] == 0)
    votes = near.groupby(["dive", "segment"], sort=False, as_index=False).agg(
        inside=("is_inside", "sum"), near=("away_m", "size"), away_m=("away_m", "min")
    )
    best = votes.sort_values(["inside", "near"], ascending=False).drop_duplicates("dive")
    return best.sort_values("dive", ignore_index=True)[["dive", "segment", "away_m"]]


def nearest_patches(coast: Coast, xy: Floats, within_m: float) -> pd.DataFrame:
    """The nearest ``segment`` and its ``away_m``, indexed by the positions that are near any."""
    distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    points, shapes = (
        shapely.points(distinct.real, distinct.imag),
        coast.segments.geometry.to_numpy(),
    )
    radius = _radius_m(coast)
    segment, point = shapely.STRtree(points).query(shapes, "dwithin", radius + within_m)
    distance = shapely.distance(points[point], shapes[segment])
    pairs = pd.DataFrame(
        {
            "segment": segment,
            "away_m": np.maximum(distance - radius[segment], 0),
            "to_middle": np.hypot(
                *(coast.midpoints[segment] - shapely.get_coordinates(points)[point]).T
            ),
        },
        index=point,
    ).sort_values(["away_m", "to_middle"])  # patches may overlap
    nearest = pairs[~pairs.index.duplicated()]
    return pd.DataFrame({"place": place}).join(nearest, on="place", how="inner").sort_index()


def _radius_m(coast: Coast) -> Floats:
    """How far each patch reaches beyond its shape: a point stands for its stated size."""
    if coast.geometry_type != "points":
        return np.zeros(len(coast))
    return np.sqrt(coast.size / np.pi) if coast.size_units == "m2" else coast.size / 2
