"""The reserve-referenced decision tree of Wilson, Prince and Lenihan (2010), and its targets."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.errors import warn
from spatialfish.monitoring.catch_rates import class_masses
from spatialfish.monitoring.estimates import CATCH_RATES
from spatialfish.rules.base import Observations
from spatialfish.rules.branches import FIRST_LEAF, ROWS, TESTS, read_branches
from spatialfish.rules.feedback import FeedbackLimit, Review
from spatialfish.scenario.limits import DecisionTreeSettings
from spatialfish.scenario.survey import SurveySettings
from spatialfish.wording import fine_percent


class Targets(NamedTuple):
    harvest_rate: float
    old_index: float  # old biomass per recruit, as a share of unfished
    old_share: float  # old animals' share of the biomass of the three size classes
    unfished_g: Floats  # [size class]: unfished biomass per recruit


def tree_targets(
    settings: DecisionTreeSettings,
    survey: SurveySettings,
    population: Equilibrium,
    catchable: Floats,
) -> Targets:
    """The targets for old animals: by default, their equilibrium values at ``target_spr``.

    ``catchable`` is the share of each age that the fleet may take.
    """
    masses = class_masses(population.life, survey)

    def class_g(rate: float) -> Floats:
        return population.total(population.per_recruit(1 - rate * catchable).numbers[0], masses)

    def spawning_share(rate: float) -> float:
        return float(population.spr(population.per_recruit(1 - rate * catchable)))

    if (least := spawning_share(1.0)) < settings.target_spr:
        rate = brentq(lambda rate: spawning_share(rate) - settings.target_spr, 0, 1, xtol=1e-12)
    else:
        rate = 1.0
        if len(settings.given("target_old_index", "target_old_share")) < 2:
            warn(
                f"With this gear and size limit, spawning per recruit stays over {least:.2f}, so "
                f"limit.target_spr = {settings.target_spr:g} sets no useful target for old "
                "animals. Raise it, or give limit.target_old_index and limit.target_old_share."
            )
    unfished_g, fished_g = class_g(0), class_g(rate)
    index, share = settings.target_old_index, settings.target_old_share
    return Targets(
        harvest_rate=rate,
        old_index=fished_g[-1] / unfished_g[-1] if index is None else index,
        old_share=fished_g[-1] / (fished_g.sum() or 1) if share is None else share,
        unfished_g=unfished_g,
    )


class DecisionTree(FeedbackLimit):
    """Level 1 scales the TAC by ``1 + k G (A - t B) / (t B d)``, and levels 2 to 4 may cut it.

    ``A`` and ``B`` are the smoothed indices of prime animals outside and inside the reserves, and
    the target ``t`` falls from 1 as the reserves fill. ``k`` is ``responsiveness``, ``G`` is
    ``gain`` and ``d`` is ``response_years``. Level 2 tests the trend in prime animals, level 3 the
    abundance of old ones, and level 4 recruitment.

    Indices are held as [recruit / prime / old / reserve prime, replicate, unit].
    """

    settings: DecisionTreeSettings
    needs = CATCH_RATES

    def __init__(
        self,
        settings: DecisionTreeSettings,
        survey: SurveySettings,
        targets: Targets,
        *,
        reserve_year: int,
        period: int,
    ) -> None:
        super().__init__(settings, survey_interval=survey.interval_years, period=period)
        self.table = read_branches(settings.branches)
        self.targets = targets
        self.reserve_year = reserve_year
        self.unfished_indices = np.array(survey.unfished_indices)[[0, 1, 2, 1], None, None]

    def start(self, observed: Observations) -> None:
        super().start(observed)
        shape = observed.density.shape
        self.surveys: deque[Floats] = deque(maxlen=self.settings.smoothing_years)  # latest first
        self.smoothed, self.earlier = np.full((2, 4, *shape), np.nan)
        self.smoothed_year, self.earlier_year = np.full((2, *shape), np.nan)
        self.was_reviewed = np.zeros(shape, bool)

    def update_indices(self, observed: Observations) -> Bools:
        """Trends are measured from the last review or, until the first, the previous survey."""
        found = np.array([getattr(observed, name) for name in CATCH_RATES])
        complete = ~np.isnan(found).any(axis=0) & (observed.reserve_prime_index > 0)
        self.surveys.appendleft(np.where(complete, found / self.unfished_indices, np.nan))
        self._start_trends(complete & ~self.was_reviewed)
        self.smoothed = np.where(complete, self._smooth(), self.smoothed)
        self.smoothed_year = np.where(complete, observed.year, self.smoothed_year)
        return complete

    def review(self, observed: Observations, under_review: Bools) -> Review:
        settings, targets, table = self.settings, self.targets, self.table
        recruits, prime, old, reserve = self.smoothed
        recruit_trend, prime_trend = self._trends()[:2]

        target = self.target(observed.year)
        gap = (
            settings.gain
            * (prime - target * reserve)
            / (target * reserve * settings.response_years)
        )
        factor = np.maximum(0, 1 + settings.responsiveness * gap)

        trend = 1 - (prime_trend > settings.stable_trend) + (prime_trend < -settings.stable_trend)

        biomass = self.smoothed[:3] * targets.unfished_g[:, None, None]
        total = biomass[0] + biomass[1] + biomass[2]
        old_share = np.divide(biomass[2], total, out=np.zeros_like(total), where=total > 0)
        row = 4 * trend + 2 * (old < targets.old_index) + (old_share < targets.old_share)

        test = table.test[row]
        high, declining = (
            recruits >= settings.high_recruits,
            recruit_trend < -settings.recruit_decline,
        )
        yes = np.where(test == TESTS.index("high"), high, declining)
        cuts = np.where(yes, table.cuts_if_yes[row], table.cuts_if_no[row])
        kept = (1 - settings.cut) ** cuts if settings.compound_cuts else 1 - settings.cut * cuts
        kept = np.maximum(kept, 0)

        self._start_trends(under_review)
        self.was_reviewed |= under_review
        evidence = {
            "ratio": prime / reserve,
            "target": np.full_like(prime, target),
            "factor": factor,
            "prime_trend": prime_trend,
            "old": old,
            "old_share": old_share,
            "kept": kept,
        }
        return Review(factor * kept, FIRST_LEAF + 3 * row + (test > 0) * (2 - yes), evidence)

    def target(self, year: int) -> float:
        settings, age = self.settings, max(year - self.reserve_year, 0)
        if age >= settings.phase_in_years:
            return settings.target
        return 1 - (1 - settings.target) * age / settings.phase_in_years

    def explain_review(self, evidence: dict[str, float], branch: int) -> str:
        row, answer = divmod(branch - FIRST_LEAF, 3)
        trend, index_side, share_side = ROWS[row]
        percent = {name: fine_percent(value) for name, value in evidence.items()}
        trend_text = f" ({evidence['prime_trend']:+.0%} a year)" * bool(
            np.isfinite(evidence["prime_trend"])
        )
        recruits = f" Recruits were {'not ' * (answer == 2)}{TESTS[self.table.test[row]]}."
        cut = f"a cut of {fine_percent(1 - evidence['kept'])}" if evidence["kept"] < 1 else "no cut"
        confidence = self.table.confidence[row]
        return (
            f"the prime catch rate was {percent['ratio']} of that in the reserves, against a "
            f"target of {percent['target']}, which scales the limit to {percent['factor']}. It "
            f"was {trend}{trend_text}. The old catch rate was {percent['old']} of unfished, "
            f"{index_side} its target of {fine_percent(self.targets.old_index)}, and old animals "
            f"were {percent['old_share']} of the biomass, {share_side} the target of "
            f"{fine_percent(self.targets.old_share)}."
            f"{recruits if answer else ''} This branch makes {cut}"
            f"{f' (confidence: {confidence})' if confidence else ''}."
        )

    def _start_trends(self, where: Bools) -> None:
        self.earlier = np.where(where, self.smoothed, self.earlier)
        self.earlier_year = np.where(where, self.smoothed_year, self.earlier_year)

    def _smooth(self) -> Floats:
        total, weights = np.zeros((2, *self.smoothed.shape))
        for years_ago, found in enumerate(self.surveys):
            missing, weight = np.isnan(found), self.settings.smoothing_weight**years_ago
            total += np.where(missing, 0, weight * found)
            weights += np.where(missing, 0, weight)
        return np.divide(total, weights, out=np.full_like(total, np.nan), where=weights > 0)

    def _trends(self) -> Floats:
        """Each index's relative change per year: 0 with no earlier survey, -inf if it is zero."""
        base = self.smoothed if self.settings.trend_base == "latest" else self.earlier
        with np.errstate(divide="ignore", invalid="ignore"):
            trends = (
                (self.smoothed - self.earlier) / base / (self.smoothed_year - self.earlier_year)
            )
        return np.where(self.smoothed == 0, -np.inf, np.where(np.isnan(trends), 0, trends))
