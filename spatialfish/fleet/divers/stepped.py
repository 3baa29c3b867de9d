"""The same season as ``season.fish``, a step at a time, so that Python can make the choices."""

from collections.abc import Callable

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.choice import choose, set_course
from spatialfish.fleet.divers.diving import work_along
from spatialfish.fleet.divers.fleet import DiverFleet, DiverPlan
from spatialfish.fleet.divers.quota import find_pools
from spatialfish.fleet.divers.season import close_season, open_season
from spatialfish.fleet.divers.state import Season
from spatialfish.kernels.decorators import no_alloc_kernel
from spatialfish.kernels.references import by_reference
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

    def usual_choice(self, row: int) -> int:
        _choose(self._current, row)
        return int(self.vessels["segment"][row])

    def quota(self, row: int, segments: Ints) -> np.ndarray:
        """The vessel's quota left in the pool of each segment; 0 where the segment is closed."""
        season = self._current
        unit = season.sites.segments["unit"][segments]
        pool = np.where(unit >= 0, season.workspace.pool[unit], -1)
        vessel = self.vessels[row]
        account = np.where(pool == vessel["leased_pool"], vessel["lessor"], vessel["account"])
        return np.where(pool >= 0, season.workspace.quota[pool, account], 0.0)

    def memories(self, row: int) -> np.ndarray:
        known = self.state.memories[0, : self.state.remembered[0]]
        return known[known["vessel"] == row]

    def _fish(self, season: Season, rows: Ints) -> None:
        self.season = season
        _open(season)
        while _find_pools(season):
            for row in np.flatnonzero(self.vessels["pool"] >= 0).tolist():
                self._send(row, self._ask(row))
            _dive(season)
        _close(season)
        self.season, self.last_catch_kg = None, season.tallies.catch_kg[0].copy()

    def _send(self, row: int, segment: int | None) -> None:
        vessel = self.vessels[row]
        if segment is None:
            gave_up = self._current.workspace.gave_up[:, row]
            vessel["under_way"], gave_up[gave_up == 0] = False, Constraint.WENT_HOME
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
    open_season(by_reference(season), 0)


@no_alloc_kernel
def _find_pools(season: Season) -> bool:
    return find_pools(by_reference(season))


@no_alloc_kernel
def _choose(season: Season, row: int) -> None:
    vessel = season.state.vessels[0, row]
    choose(by_reference(season), vessel)
    set_course(by_reference(season), vessel)


@no_alloc_kernel
def _dive(season: Season) -> None:
    for vessel in season.state.vessels[0]:
        work_along(by_reference(season), vessel)


@no_alloc_kernel
def _close(season: Season) -> None:
    close_season(by_reference(season))
