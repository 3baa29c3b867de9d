"""The same season as ``season.fish``, a step at a time, so that Python can make the choices."""

from collections.abc import Callable

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.fleet.divers.choice import choose, next_pool, set_course
from spatialfish.fleet.divers.diving import work_along
from spatialfish.fleet.divers.fleet import DiverFleet, DiverPlan
from spatialfish.fleet.divers.season import close_season, open_season
from spatialfish.fleet.divers.state import Season
from spatialfish.kernels.decorators import no_alloc_kernel
from spatialfish.randomness import Streams


class SteppedFleet(DiverFleet):
    """The fleet of one replicate. ``ask(row)`` gives a vessel's next segment, or None to stop."""

    def __init__(self, plan: DiverPlan, streams: Streams, ask: Callable[[int], int | None]) -> None:
        super().__init__(plan, streams)
        self.vessels = self.state.vessels[0]
        self.season: Season | None = None  # while one is being fished
        self.last_catch_kg = np.zeros(len(plan.sites.segments))
        self._ask = ask
        self.vessels["days_left"] = plan.parameters.days
        self._pools = np.zeros(len(self.vessels), np.int64)

    def usual_choice(self, row: int) -> int:
        _choose(self._current, row, self._pools[row])
        return int(self.vessels["segment"][row])

    def quota_kg(self, row: int, segments: Ints) -> np.ndarray:
        """The vessel's quota left in the pool of each segment; 0 where the segment is closed."""
        season = self._current
        unit = season.sites.segments["unit"][segments]
        pool = np.where(unit >= 0, season.workspace.pool[unit], -1)
        held_kg = season.workspace.quota_kg[pool, self.vessels["account"][row]]
        return np.where(pool >= 0, held_kg, 0.0)

    def memories(self, row: int) -> np.ndarray:
        known = self.state.memories[0, : self.state.remembered[0]]
        return known[known["vessel"] == row]

    def _fish(self, season: Season, first: int, end: int) -> None:
        self.season = season
        _open(season)
        while _find_pools(season, self._pools):
            for row in np.flatnonzero(self._pools >= 0).tolist():
                self._send(row, self._ask(row))
            _dive(season)
        _close(season)
        self.season, self.last_catch_kg = None, season.tallies.catch_kg[0].copy()

    def _send(self, row: int, segment: int | None) -> None:
        vessel = self.vessels[row]
        if segment is None:
            vessel["under_way"], vessel["stop"] = False, self._current.sites.itinerary.shape[1]
        elif not vessel["under_way"] or segment != vessel["segment"]:
            vessel["under_way"], vessel["segment"] = True, segment
            vessel["plot"] = vessel["recalled"] = -1

    @property
    def _current(self) -> Season:
        if self.season is None:
            raise RuntimeError("No season is open. This is known only inside choose_segment.")
        return self.season


@no_alloc_kernel
def _open(season: Season) -> None:
    open_season(season, 0)


@no_alloc_kernel
def _find_pools(season: Season, pools: Ints) -> bool:
    fishing = False
    for row in range(len(pools)):
        pools[row] = next_pool(season, season.state.vessels[0, row])
        fishing |= pools[row] >= 0
    return fishing


@no_alloc_kernel
def _choose(season: Season, row: int, pool: int) -> None:
    vessel = season.state.vessels[0, row]
    choose(season, vessel, pool)
    set_course(season, vessel)


@no_alloc_kernel
def _dive(season: Season) -> None:
    for vessel in season.state.vessels[0]:
        work_along(season, vessel)


@no_alloc_kernel
def _close(season: Season) -> None:
    close_season(season)
