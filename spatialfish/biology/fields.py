"""Random fields that are correlated along the shore."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats
from spatialfish.compiled import kernel
from spatialfish.randomness import Streams

if TYPE_CHECKING:
    from spatialfish.biology.geography import Geography

_Links = tuple[NDArray[np.uint32], NDArray[np.uint32], Floats, Floats]


@dataclass(frozen=True, eq=False)
class Field:
    """Standard normal at each segment, with correlation ``exp(-distance / scale)``.

    Distance is along a tree that follows the shore, so that a draw costs one pass.
    """

    width: int  # 1 if the whole coast shares one value
    _links: _Links | None = None  # segment, its parent, and the weights of parent and of chance

    @classmethod
    def along(cls, geography: "Geography", scale_km: float) -> Self:
        segments = len(geography.coast)
        if math.isinf(scale_km) or segments == 1:
            return cls(1)
        if scale_km == 0:
            return cls(segments)
        tree = geography.tree
        children = tree.order[tree.parent[tree.order] >= 0]
        inherited = np.exp(-tree.distance_m[children] / (1000 * scale_km))
        rows = children.astype(np.uint32), tree.parent[children].astype(np.uint32)
        return cls(segments, (*rows, inherited, np.sqrt(1 - inherited**2)))

    def draw(self, streams: Streams, year: int, purpose: str) -> Floats:
        """[replicate, width]."""
        values = streams.normals(year, purpose, self.width)
        if self._links is not None:
            _correlate(values, self._links)
        return values


@kernel
def _correlate(values: Floats, links: _Links) -> None:
    children, parents, inherited, fresh = links
    for link in range(len(children)):
        child, parent = children[link], parents[link]
        for row in range(len(values)):  # inside, since each link has to wait for the one before
            values[row, child] = (
                inherited[link] * values[row, parent] + fresh[link] * values[row, child]
            )
