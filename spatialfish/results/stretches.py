"""Parts of lines, by the hundred thousand."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints


def parts_of_lines(lines: NDArray[Any], which: Ints, start: Floats, end: Floats) -> NDArray[Any]:
    """The part of ``lines[which]`` between two shares of its length, following every bend.

    This is ``shapely.ops.substring``, which is too slow one line at a time.
    """
    if not len(which):
        return np.zeros(0, dtype=object)
    parts = pd.DataFrame({"line": which, "start": start, "end": end})
    part_of_row = parts.groupby(list(parts), sort=False).ngroup().to_numpy()
    distinct = parts.drop_duplicates()
    return _cut(lines, *(distinct[name].to_numpy() for name in distinct))[part_of_row]


def _cut(lines: NDArray[Any], which: Ints, start: Floats, end: Floats) -> NDArray[Any]:
    points, line = shapely.get_coordinates(lines, return_index=True)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T) + (np.diff(line) > 0)))
    first, last = along[np.searchsorted(line, which)], along[np.searchsorted(line, which + 1) - 1]
    begins, ends = first + start * (last - first), first + end * (last - first)

    before, after = np.searchsorted(along, begins, "right") - 1, np.searchsorted(along, ends)
    counts = np.maximum(after - before + 1, 2)
    part = np.repeat(np.arange(len(which)), counts)
    vertex = before[part] + np.arange(len(part)) - (np.cumsum(counts) - counts)[part]
    places = np.clip(along[np.minimum(vertex, len(along) - 1)], begins[part], ends[part])
    x, y = (np.interp(places, along, values) for values in points.T)
    return shapely.linestrings(x, y, indices=part)
