"""Recruits that leave a reserve for the shore around it (Wilson, Prince and Lenihan 2010)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.geography import Geography
from spatialfish.coast.groups import Groups
from spatialfish.scenario.zoning import ReservesSettings


@dataclass(frozen=True, eq=False)
class Spillover:
    """They go to the shore that is nearest to their reserve, in proportion to what it can hold."""

    _reserves: Groups
    _nearest: Ints
    _leaving: Floats  # [segment], the share of its recruits
    _arriving: Floats  # [segment], its share of all that leave its nearest reserve

    @classmethod
    def of(
        cls, reserves: ReservesSettings | None, geography: Geography, unfished_recruits: Floats
    ) -> Self | None:
        if not (reserves and reserves.recruit_spillover and geography.reserves(reserves).any()):
            return None
        share, places = reserves.recruit_spillover, geography.nearest_reserves(reserves)
        held = Groups.of(places.nearest, places.reserves).sum(unfished_recruits)
        held = np.append(held, 0.0)  # for the number -1
        whole = held[places.nearest]
        arriving = np.divide(unfished_recruits, whole, out=np.zeros_like(whole), where=whole > 0)
        leaving = share * (held[places.within] > 0)
        return cls(Groups.of(places.within, places.reserves), places.nearest, leaving, arriving)

    def move(self, recruits: Floats) -> None:
        """``recruits`` is [replicate, segment]."""
        leavers = recruits * self._leaving
        recruits += self._reserves.sum(leavers)[:, self._nearest] * self._arriving - leavers
