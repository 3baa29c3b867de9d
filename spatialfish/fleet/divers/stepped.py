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
    """The fleet of one replicate. ``ask`` gives a vessel's next segment, or None to go home."""

    def __init__(
        self, design: DiverPlan, streams: Streams, ask: Callable[[int], int | None]
    ) -> None:
        super().__init__(design, streams)
        self.vessels = self.crews.vessels[0]
        self.season: Season | None = None  # while one is being fished
        self.last_catch_kg = np.zeros(len(design.ground.segments))
        self._ask = ask
        self.vessels["days_left"] = design.habits.days
        self._pools = np.zeros(len(self.vessels), np.int64)

    def usual_choice(self, vessel: int) -> int:
        _choose(self._current, vessel, self._pools[vessel])
        return int(self.vessels["segment"][vessel])

    def quota_kg(self, vessel: int, segments: Ints) -> np.ndarray:
        """What the vessel may still take from the pool of each segment; 0 where it is shut."""
        season = self._current
        unit = season.ground.segments["unit"][segments]
        pool = np.where(unit >= 0, season.scratch.pool[unit], -1)
        held_kg = season.scratch.quota_kg[pool, self.vessels["account"][vessel]]
        return np.where(pool >= 0, held_kg, 0.0)

    def memories(self, vessel: int) -> np.ndarray:
        known = self.crews.memories[0, : self.crews.remembered[0]]
        return known[known["vessel"] == vessel]

    def _fish(self, season: Season, first: int, end: int) -> None:
        self.season = season
        _open(season)
        while _find_pools(season, self._pools):
            for vessel in np.flatnonzero(self._pools >= 0).tolist():
                self._send(vessel, self._ask(vessel))
            _dive(season)
        _close(season)
        self.season, self.last_catch_kg = None, season.tallies.catch_kg[0].copy()

    def _send(self, vessel: int, segment: int | None) -> None:
        boat = self.vessels[vessel]
        if segment is None:
            boat["under_way"], boat["stop"] = False, self._current.ground.itinerary.shape[1]
        elif not boat["under_way"] or segment != boat["segment"]:
            boat["under_way"], boat["segment"] = True, segment
            boat["plot"] = boat["recalled"] = -1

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
    for vessel in range(len(pools)):
        pools[vessel] = next_pool(season, season.crews.vessels[0, vessel])
        fishing |= pools[vessel] >= 0
    return fishing


@no_alloc_kernel
def _choose(season: Season, vessel: int, pool: int) -> None:
    boat = season.crews.vessels[0, vessel]
    choose(season, boat, pool)
    set_course(season, boat)


@no_alloc_kernel
def _dive(season: Season) -> None:
    for boat in season.crews.vessels[0]:
        work_along(season, boat)


@no_alloc_kernel
def _close(season: Season) -> None:
    close_season(season)
