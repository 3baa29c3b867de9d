"""What a network must keep to, and the words for a term that it can't."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError
from scipy.sparse.csgraph import connected_components

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.model import Coast
from spatialfish.coast.reserves import select_reserves
from spatialfish.coast.segment_ids import known_ids, rows_of
from spatialfish.design.reserves.blocks import Blocks
from spatialfish.errors import InputError, listed
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.complaints import retell
from spatialfish.scenario.document import plain
from spatialfish.scenario.loader import blaming
from spatialfish.scenario.zoning import ReservesSettings

Place: TypeAlias = str | Path | Mapping[str, Any]

ROUNDING = 1e-9
_SHARE_FIRST = 10  # how much more a miss of the share counts than a miss of a class
_NOTICED_MISS = 0.05  # of the share asked for


@dataclass(frozen=True, eq=False)
class Terms:
    """Networks are masks over ``blocks``. A reserve that holds a locked place may be any length."""

    blocks: Blocks
    share: float
    min_length_m: float
    representation: float  # the least share of each class, as a multiple of `share`

    @cached_property
    def target(self) -> float:
        return self.share * self.blocks.size.sum()

    @cached_property
    def band(self) -> tuple[float, float]:
        """The sizes that count as the share: those within half a block of it."""
        free = self.blocks.size[self.blocks.free]
        slack = float(np.median(free)) / 2 if len(free) else 0
        return (self.target - slack) * (1 - ROUNDING), (self.target + slack) * (1 - ROUNDING)

    @cached_property
    def wanted(self) -> Floats:
        """[class]: the least size to close."""
        return self.representation * self.share * self.blocks.by_exposure.sum(axis=0)

    def lacking(self, closed: Bools) -> Floats:
        """[class]: the share of what is wanted that is not closed."""
        held = closed @ self.blocks.by_exposure * (1 + ROUNDING)
        return (self.wanted - held).clip(0) / self.wanted.clip(ROUNDING)

    def size_miss(self, closed: Bools) -> Floats:
        size = closed @ self.blocks.size
        return np.abs(size - size.clip(*self.band)) / self.target

    def breach(self, closed: Bools) -> Floats:
        """How far [..., block] falls short of the terms; 0 if it keeps them all."""
        missed = self.size_miss(closed)
        return (_SHARE_FIRST * (missed + (missed > 0)) + self.lacking(closed).sum(axis=-1)).round(9)

    def check(self) -> None:
        """Refuse what no search could meet."""
        blocks, whole = self.blocks, self.blocks.size.sum()
        locked = blocks.size[blocks.locked_in].sum()
        if locked > max(self.band[1], self.target * (1 + ROUNDING)):
            raise InputError(
                f"The places locked in, with the coast's own reserves, are {locked / whole:.1%} of "
                f"the coast, which is more than --share {self.share:g}. Raise it, or lock less in."
            )
        allowed = blocks.free | blocks.locked_in
        if (size := blocks.size[allowed].sum()) < self.band[0]:
            raise InputError(
                f"The places locked out leave {size / whole:.1%} of the coast, which is less than "
                f"--share {self.share:g}. Lower it, or lock less out."
            )
        _, piece = connected_components(blocks.touching[allowed][:, allowed], directed=False)
        length_m = np.bincount(piece, blocks.length_m[allowed]) * (1 + ROUNDING)
        usable = (length_m >= self.min_length_m) | (np.bincount(piece, ~blocks.free[allowed]) > 0)
        if (size := blocks.size[allowed][usable[piece]].sum()) < self.band[0]:
            raise InputError(
                f"Only {size / whole:.1%} of the coast is in stretches of "
                f"{self.min_length_m / 1000:g} km that may be closed, which is less than --share "
                f"{self.share:g}. Lower --min-length-km, or lock less out."
            )

    def unmet(self, closed: Bools) -> list[str]:
        """A sentence for each term that the network breaks."""
        blocks, sentences = self.blocks, []
        share = closed @ blocks.size / blocks.size.sum()
        if abs(share / self.share - 1) > _NOTICED_MISS:
            sentences.append(
                f"The network closes {share:.1%} of the coast, and not {self.share:.1%}: no nearer "
                "share was found with whole segments and reserves of the least length. Lower "
                "--min-length-km, or segment_length_m in [coast]."
            )
        whole, allowed = blocks.by_exposure.sum(axis=0), blocks.free | blocks.locked_in
        for row in np.flatnonzero(self.lacking(closed)):
            mend = "Lower --representation or --min-length-km."
            if self.lacking(allowed)[row]:
                mend = "Too much of that class is locked out."
            sentences.append(
                f"The network holds {closed @ blocks.by_exposure[:, row] / whole[row]:.1%} of the "
                f"{EXPOSURES[row]} shore, short of the {self.representation * self.share:.1%} "
                f"asked for each exposure class. {mend}"
            )
        return sentences


def locks(
    coast: Coast, lock_in: Iterable[Place] | Place, lock_out: Iterable[Place] | Place
) -> tuple[Bools, Bools]:
    """The segments that must be closed, with the coast's own reserves, and those that mustn't."""
    own = select_reserves(coast, None)
    with blaming("--lock-in"):
        closed = own | _segments(coast, lock_in)
    with blaming("--lock-out"):
        kept_open = _segments(coast, lock_out) & ~own
    if (both := closed & kept_open).any():
        ids = listed(coast.segments["segment_id"][both])
        raise InputError(f"--lock-in and --lock-out both hold segment {ids}. Take it out of one.")
    return closed, kept_open


def _segments(coast: Coast, places: Iterable[Place] | Place) -> Bools:
    chosen = np.zeros(len(coast), dtype=bool)
    for place in [places] if isinstance(places, str | Path | Mapping) else places:
        table = plain(place) if isinstance(place, Mapping) else _as_table(coast, str(place))
        try:
            chosen |= select_reserves(coast, ReservesSettings.model_validate(table))
        except ValidationError as error:
            raise InputError(retell(error, table, ReservesSettings)) from None
    return chosen


def _as_table(coast: Coast, place: str) -> dict[str, Any]:
    """A place as a strategy's ``reserves`` would give it."""
    areas = coast.segments["area"].astype(str).unique()
    is_area = any(area == place or fnmatchcase(area, place) for area in areas)
    is_segment = rows_of(coast, [place])[0] >= 0
    if is_area and is_segment:
        raise InputError(
            f"'{place}' is both an area and a segment. Write area:{place} or segment:{place}."
        )
    kind, _, name = place.partition(":")
    if kind in ("area", "segment") and name:
        return {f"{kind}s": [name]}
    if is_area or is_segment:
        return {"areas" if is_area else "segments": [place]}
    if not Path(place).expanduser().exists():
        raise InputError(
            f"'{place}' is not a file, an area or a segment_id. The areas are "
            f"{listed(areas)}. {known_ids(coast)}"
        )
    return {"file": place}
