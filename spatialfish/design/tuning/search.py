"""The search for one strategy's best setting.

A scan with a few replicates gives a profile of the performance measure and of each objective's
margin. Full runs, with all the replicates, then correct the profile near its best setting, until
the two agree.
"""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from spatialfish.arrays import Floats
from spatialfish.design.assumptions import Range
from spatialfish.design.tuning.axes import Axis
from spatialfish.errors import InputError
from spatialfish.scenario.schema import Objective

Position = tuple[float, ...]  # on each axis

_MOST_COMBINATIONS = 200
_WIDENING = 3  # steps added to a scan whose best setting is at an end
_CORRECTION_REACH = 3.0  # steps over which a full run's correction to the scan fades
_DETAIL = 400  # interpolated positions per step
_BEYOND = 0.15  # steps: an objective binds if it fails this far past the best setting
_MOST_UNCAUGHT = 0.05  # the share of the TAC, above the least that goes uncaught in the scan
_QUOTAS = ("limit.harvest_rate", "limit.catch_kg", "limit.share_of_history")
_TIE = 1e-6  # measures within this share of each other are equal


class Precision(NamedTuple):
    tolerance: float  # in steps; one step raises a strategy's control by 41%
    most_runs: int


NOISY, NOISE_FREE = Precision(0.045, 7), Precision(0.004, 30)


class Point(NamedTuple):
    """The performance of one setting."""

    performance: float  # the mean of the measure, signed so that more is better
    margins: Floats  # [objective]: 0 or more where it is met
    uncaught: float = 0.0  # the share of the TAC, in the median replicate


class Request(NamedTuple):
    positions: list[Position]
    is_scan: bool


def margin(values: Floats, objective: Objective) -> Floats:
    """The margin by which the objective is met; negative if missed. Replicates are the last axis.

    It is the margin of the ceil(p (n + 1))-th best of the n replicates, since a new replicate does
    at least as well with probability p.
    """
    least, count = objective.at_least, values.shape[-1]
    inside = (objective.at_most or 0) - values if least is None else values - least
    inside = np.nan_to_num(inside, nan=-1 - np.nanmax(np.abs(inside), initial=0))  # blank fails
    needed = min(math.ceil(objective.probability * (count + 1) - 1e-9), count)
    return np.sort(inside, axis=-1)[..., count - needed]


class _Profile:
    """The measure and the margins along the first axis, interpolated between known points."""

    def __init__(self, axis: Axis, points: Mapping[float, Point]) -> None:
        self.positions = known = np.array(sorted(points))
        self.performance = np.array([points[each].performance for each in known])
        self.margins = np.array([points[each].margins for each in known])
        if not axis.is_list and len(known) > 2:
            fine = np.linspace(known[0], known[-1], math.ceil(_DETAIL * np.ptp(known)) + 1)
            self.positions = np.union1d(fine, known)
            curve = Akima1DInterpolator(known, self.performance, method="makima")
            self.performance = curve(self.positions)
            self.margins = PchipInterpolator(known, self.margins)(self.positions)
        self.safety = (self.margins / np.abs(self.margins).max(axis=0).clip(1e-300)).min(axis=1)

    @property
    def best(self) -> int:
        """The index of the best performance within the objectives; the safest breaks a tie."""
        if not (meets := self.safety >= 0).any():
            return int(self.safety.argmax())
        most = self.performance[meets].max()
        equals = meets & (self.performance >= most - _TIE * abs(most))
        return int(np.where(equals, self.safety, -np.inf).argmax())

    @property
    def rank_key(self) -> tuple[bool, float]:
        meets = bool(self.safety[self.best] >= 0)
        return meets, (self.performance if meets else self.safety)[self.best]

    def at(self, position: float) -> Point:
        row = int(np.abs(self.positions - position).argmin())
        return Point(self.performance[row], self.margins[row])


@dataclass
class TuningSearch:
    """``steps`` is a generator that yields settings to simulate, and is sent their points.

    Only the first axis is searched finely. The others are scanned, and then held at their best.

    A TAC that goes uncaught looks safe only because the fleet is small or gives up. So the search
    keeps to TACs that are caught, by adding one more margin after those of the objectives.
    """

    axes: Sequence[Axis]
    best: Position = ()
    meets: bool = False
    binding: int | None = None  # the index of the objective that limits performance
    fleet_binds: bool = False  # a larger TAC would go uncaught
    slope: float = math.nan  # of the measure against that objective's margin
    _scans: dict[Position, dict[float, Point]] = field(default_factory=dict)  # by the other axes

    def changes(self, position: Position) -> dict[str, Any]:
        return {axis.key: axis.value(at) for axis, at in zip(self.axes, position, strict=True)}

    @property
    def is_at_end(self) -> bool:
        """Whether the best setting is limited only by the end of the searched range."""
        axis = self.axes[0]
        at_end = min(self.best[0] - axis.low, axis.high - self.best[0]) <= NOISY.tolerance
        return self.meets and self.binding is None and not self.fleet_binds and at_end

    @property
    def is_cut_short(self) -> bool:
        """Whether a user's range limits the best setting, ruling out an equal-risk comparison."""
        return self.is_at_end and isinstance(self.axes[0].scale, Range)

    def steps(self, precision: Precision) -> Generator[Request, list[Point], None]:
        others = self.axes[1:]
        levels = [axis.first if axis.is_list else axis.first[::2] for axis in others]
        if (count := math.prod(map(len, levels))) > _MOST_COMBINATIONS:
            raise InputError(
                f"--vary makes {count:,} combinations to tune, and the most is "
                f"{_MOST_COMBINATIONS}. Name fewer keys or values."
            )
        yield from self._scan(list(product(*levels)))
        for reach in (1, 0.5):
            around = [
                [at] if axis.is_list else np.clip([at - reach, at, at + reach], axis.low, axis.high)
                for axis, at in zip(others, self._best_of_others(), strict=True)
            ]
            yield from self._scan([tuple(map(float, each)) for each in product(*around)])
        yield from self._refine(self._best_of_others(), precision)

    def _scan(self, combinations: list[Position]) -> Generator[Request, list[Point], None]:
        new = dict.fromkeys(each for each in combinations if each not in self._scans)
        wanted = [(at, *others) for others in new for at in self.axes[0].first]
        while wanted:
            points = yield Request(wanted, is_scan=True)
            for (at, *others), point in zip(wanted, points, strict=True):
                self._scans.setdefault(tuple(others), {})[at] = point
            wanted = [(at, *others) for others in new for at in self._wider(self._scanned(others))]

    def _scanned(self, others: Position) -> dict[float, Point]:
        return {at: self._adjusted(point, others) for at, point in self._scans[others].items()}

    def _adjusted(self, point: Point, others: Position) -> Point:
        """The point with its zero margins raised, and with a margin for uncaught TAC added."""
        scan = self._scans[others].values()
        # A count or a yes-or-no measure can have a margin of exactly 0. Giving it the size of the
        # nearest miss makes the interpolation bisect.
        seen = np.array([each.margins for each in scan])
        nearest_miss = np.nan_to_num(np.where(seen < 0, -seen, np.inf).min(axis=0), posinf=0)
        margins = np.where(point.margins == 0, nearest_miss, point.margins)
        room = min(each.uncaught for each in scan) + _MOST_UNCAUGHT - point.uncaught
        return point._replace(
            margins=np.append(margins, room if self.axes[0].key in _QUOTAS else 1)
        )

    def _wider(self, scan: Mapping[float, Point]) -> list[float]:
        """More positions past an end, if the best is near it or none meets the objectives."""
        axis, profile = self.axes[0], _Profile(self.axes[0], scan)
        best, meets = profile.positions[profile.best], profile.rank_key[0]
        further = [
            np.clip(end + side * step, axis.low, axis.high).item()
            for end, side in ((min(scan), -1), (max(scan), 1))
            if not meets
            or abs(best - end) < 1
            or (side < 0 and scan[end].uncaught > _MOST_UNCAUGHT)
            for step in range(1, _WIDENING + 1)
        ]
        return [each for each in dict.fromkeys(further) if each not in scan]

    def _best_of_others(self) -> Position:
        return max(self._scans, key=lambda at: _Profile(self.axes[0], self._scanned(at)).rank_key)

    def _refine(
        self, others: Position, precision: Precision
    ) -> Generator[Request, list[Point], None]:
        axis, scan = self.axes[0], self._scanned(others)
        profile = scanned = _Profile(axis, scan)
        full: dict[float, Point] = {}
        for _ in range(precision.most_runs):
            if (position := _next_position(axis, profile, full, precision.tolerance)) is None:
                break
            (point,) = yield Request([(position, *others)], is_scan=False)
            full[position] = self._adjusted(point, others)
            profile = _Profile(axis, _corrected(scan, scanned, full))
        met = [at for at, point in full.items() if (point.margins >= 0).all()]
        best = max(
            met or full, key=lambda at: full[at].performance if met else full[at].margins.min()
        )
        self.best, self.meets = (best, *others), bool(met)
        for side in (-1, 1) if met else ():
            beyond = profile.at(best + side * (1 if axis.is_list else _BEYOND))
            if beyond.performance > full[best].performance or not axis.is_list:
                *objectives, caught = beyond.margins
                self.fleet_binds |= bool(caught < 0)
                if min(objectives) < 0:
                    self.binding = int(np.argmin(objectives))
        if self.binding is not None and not axis.is_list:
            low, high = scanned.at(best - _BEYOND), scanned.at(best + _BEYOND)
            if rise := (high.margins - low.margins)[self.binding]:
                self.slope = float((high.performance - low.performance) / rise)


def _next_position(
    axis: Axis, profile: _Profile, full: Mapping[float, Point], tolerance: float
) -> float | None:
    """Where to run next, or None if a run near the best setting has already confirmed it."""
    best, meets = float(profile.positions[profile.best]), profile.rank_key[0]
    near = [point for at, point in full.items() if abs(at - best) <= tolerance]
    if any((point.margins >= 0).all() or not meets for point in near):
        return None
    if meets and not axis.is_list and axis.low < best < axis.high:
        # Aim slightly inside the objectives, so that the run is likely to meet them.
        inside = np.abs(profile.positions - best) <= tolerance / 2
        best = float(profile.positions[np.where(inside, profile.safety, -np.inf).argmax()])
    return None if best in full else best


def _corrected(
    scan: Mapping[float, Point], scanned: _Profile, full: Mapping[float, Point]
) -> dict[float, Point]:
    """The full runs, plus the scan's points beyond them, shifted to join the nearest full run."""
    points = dict(full)
    for at, point in scan.items():
        end = float(np.clip(at, min(full), max(full)))
        if at != end:
            share, there = max(0, 1 - abs(at - end) / _CORRECTION_REACH), scanned.at(end)
            performance = point.performance + share * (full[end].performance - there.performance)
            points[at] = Point(
                performance, point.margins + share * (full[end].margins - there.margins)
            )
    return points
