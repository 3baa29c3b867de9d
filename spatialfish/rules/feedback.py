"""Harvest control rules that scale the last TAC at each review: by CPUE, or by density ratio."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.rules.base import LimitRule, Observations, Regulations
from spatialfish.rules.branches import CATCH_RATE, FIRST_LIMIT, FIRST_RATIO, HELD, NO_INDEX
from spatialfish.rules.fixed_catch import SHARED_BY, shared_kg
from spatialfish.scenario.limits import CatchRateSettings, DensityRatioSettings, FeedbackSettings
from spatialfish.wording import fine_percent, rounded, years_text

_MIN_CPUE_RATIO = 1e-3  # CPUE over its target; a CPUE of zero has no logarithm


class Review(NamedTuple):
    """Arrays of [replicate, unit]."""

    change: Floats  # the multiplier of the TAC; NaN where the indices can't give one
    branch: Ints
    evidence: dict[str, Floats]  # the values that explain_review quotes


class FeedbackLimit(LimitRule):
    """A rule that reviews a unit's TAC after a season, scaling it by that year's index.

    A review that is due with no usable index cuts the TAC by ``fallback_cut``. The TAC stays
    between ``min_multiple`` and ``max_multiple`` times its first value.
    """

    no_index_reason = (
        "The survey for the review of {year} was missing or incomplete, or found nothing in the "
        "reserves"
    )

    def __init__(self, settings: FeedbackSettings, *, survey_interval: int, period: int) -> None:
        self.settings = settings
        self.survey_interval = survey_interval
        self.stale_years = max(survey_interval, settings.interval_years, period)
        if settings.first_harvest_rate is not None or settings.share_by == "stock":
            self.needs = (*self.needs, "density", "mean_mass_g")
        self.max_carry_years = max(settings.max_carry_years, period)

    @abstractmethod
    def update_indices(self, observed: Observations) -> Bools:
        """Store this year's indices, and return where they are complete enough for a review."""

    @abstractmethod
    def review(self, observed: Observations, under_review: Bools) -> Review: ...

    @abstractmethod
    def explain_review(self, evidence: dict[str, float], branch: int) -> str: ...

    def start(self, observed: Observations) -> None:
        shape = observed.density.shape
        self.first_kg, self.yearly_kg = np.full((2, *shape), np.nan)
        self.since_review, self.since_survey = np.full((2, *shape), np.inf)
        self.branch: Ints = np.full(shape, FIRST_LIMIT)
        self._evidence: dict[str, Floats] = {}

    def watch(self, observed: Observations) -> None:
        self.since_review = self.since_review + 1
        self.since_survey = np.where(self.update_indices(observed), 0, self.since_survey + 1)

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        yearly_kg = np.where(np.isnan(self.yearly_kg), self._first_kg(observed), self.yearly_kg)
        return np.nan_to_num(yearly_kg) * self._carried_years(observed)

    def learn(self, observed: Observations, decided: Regulations) -> None:
        self.watch(observed)
        settings, fished = self.settings, decided.is_open & np.isfinite(decided.limit_kg)
        last_kg = np.where(fished, decided.limit_kg / self._carried_years(observed), self.yearly_kg)
        self.first_kg = np.where(np.isnan(self.first_kg), last_kg, self.first_kg)
        self.yearly_kg = last_kg

        due = fished & (self.since_review >= settings.interval_years)
        has_index = due & (self.since_survey < np.minimum(self.since_review, self.stale_years))
        reviewed = has_index | (due & (self.since_survey >= self.survey_interval))
        review = self.review(observed, has_index)
        has_index &= ~np.isnan(review.change)
        change = np.where(has_index, review.change, 1 - settings.fallback_cut)
        self.yearly_kg = np.where(reviewed, self._bounded(last_kg, change), last_kg)
        self.since_review = np.where(reviewed, 0, self.since_review)
        taken = np.where(has_index, review.branch, np.where(reviewed, NO_INDEX, HELD))
        self.branch = np.where(fished, taken, self.branch)
        year = np.full(change.shape, observed.year)
        for name, now in {**review.evidence, "change": change, "kg": last_kg, "year": year}.items():
            self._evidence[name] = np.where(fished, now, self._evidence.get(name, np.nan))

    def explain(self, observed: Observations, unit: int) -> str:
        carried = self._carried_years(observed)[0, unit]
        return self._explain_yearly_limit(observed, unit) + (
            f" This opening stands for {years_text(carried)}." if carried != 1 else ""
        )

    def _explain_yearly_limit(self, observed: Observations, unit: int) -> str:
        branch = int(self.branch[0, unit])
        if branch == FIRST_LIMIT:
            return self._explain_first_limit(observed, unit)
        evidence = {name: float(values[0, unit]) for name, values in self._evidence.items()}
        last, year = (
            f"the last limit of {rounded(evidence['kg'], 3)} kg",
            f"year {evidence['year']:.0f}",
        )
        if branch == HELD:
            return f"No review or survey was due in {year}, so {last} holds."
        why = (
            f"{self.no_index_reason.format(year=year)}, so the cautious fallback applies."
            if branch == NO_INDEX
            else f"Review of {year}: {self.explain_review(evidence, branch)}"
        )
        applied = self.yearly_kg[0, unit] / evidence["kg"]
        if np.isclose(applied, evidence["change"]):
            return f"{why} That makes {fine_percent(applied)} of {last}."
        return (
            f"{why} That would make {fine_percent(evidence['change'])} of {last}, but the rule's "
            f"bounds hold it to {fine_percent(applied)}."
        )

    def _explain_first_limit(self, observed: Observations, unit: int) -> str:
        settings = self.settings
        if settings.first_limit_kg is not None:
            basis, total_kg = SHARED_BY[settings.share_by], settings.first_limit_kg
            return f"The first limit is its share, by {basis}, of {total_kg:,.10g} kg."
        known = not np.isnan(self._first_kg(observed)[0, unit])
        if settings.first_harvest_rate is not None:
            if not known:
                return "The first limit needs a survey of density and mean mass, and there is none."
            rate = fine_percent(settings.first_harvest_rate)
            return f"The first limit is {rate} of the surveyed biomass."
        if not known:
            return "The first limit needs the catches or limits of earlier years, and has none."
        past_kg = rounded(observed.history_catch_kg[0, unit], 3)
        share = fine_percent(settings.share_of_history or 1)
        return f"The first limit is {share} of the {past_kg} kg a year before management."

    def _first_kg(self, observed: Observations) -> Floats:
        settings, size = self.settings, observed.size
        if settings.first_limit_kg is not None:
            return shared_kg(settings.first_limit_kg, settings.share_by, observed, size > 0)
        if settings.first_harvest_rate is not None:
            return (
                settings.first_harvest_rate * size * observed.density * observed.mean_mass_g / 1e3
            )
        return (settings.share_of_history or 1) * observed.history_catch_kg

    def _carried_years(self, observed: Observations) -> Floats:
        return np.minimum(observed.years_worth, self.max_carry_years)

    def _bounded(self, last_kg: Floats, change: Floats) -> Floats:
        settings, first_kg = self.settings, self.first_kg
        most = np.inf if settings.max_increase is None else 1 + settings.max_increase
        next_kg = last_kg * np.clip(change, 1 - settings.max_decrease, most)
        # A real TAC may have been set under the floor, and a cut must not then raise it.
        floor_kg = np.minimum(settings.min_multiple * first_kg, last_kg)
        return np.clip(next_kg, floor_kg, settings.max_multiple * first_kg)


class CatchRateLimit(FeedbackLimit):
    """Scale the TAC by ``(I / T)^level_gain x exp(trend_gain x b)``.

    ``I`` is the latest CPUE, ``T`` its target, and ``b`` the yearly slope of ``ln I`` over the
    unit's last ``trend_seasons``.
    """

    settings: CatchRateSettings
    needs = ("catch_rate",)
    no_index_reason = "The catch rate for the review of {year} was missing"

    def __init__(self, settings: CatchRateSettings, *, period: int) -> None:
        super().__init__(settings, survey_interval=1, period=period)
        self.uses_surveys = settings.first_harvest_rate is not None or settings.share_by == "stock"

    def start(self, observed: Observations) -> None:
        super().start(observed)
        shape = observed.density.shape
        self.rates, self.years = np.full((2, self.settings.trend_seasons, *shape), np.nan)
        self.reference_total, self.reference_count = np.zeros((2, *shape))

    def update_indices(self, observed: Observations) -> Bools:
        rate, known = observed.catch_rate, ~np.isnan(observed.catch_rate)
        for latest_first, latest in ((self.rates, rate), (self.years, observed.year)):
            moved = np.roll(latest_first, 1, axis=0)
            moved[0] = latest
            latest_first[:] = np.where(known, moved, latest_first)
        counts = known & (self.reference_count < self.settings.reference_seasons)
        self.reference_total += np.where(counts, rate, 0)
        self.reference_count += counts
        return known

    def review(self, observed: Observations, under_review: Bools) -> Review:
        settings = self.settings
        with np.errstate(divide="ignore", invalid="ignore"):
            reference = settings.reference_catch_rate or self.reference_total / self.reference_count
            target = np.full(under_review.shape, settings.target * reference)
            logs = np.log(np.maximum(self.rates / target, _MIN_CPUE_RATIO))
        trend = _slopes(self.years, logs)
        with np.errstate(over="ignore"):  # max_multiple bounds it
            change = np.exp(settings.level_gain * logs[0] + settings.trend_gain * trend)
        evidence = {"rate": self.rates[0], "target": target, "trend": trend}
        return Review(change, np.full(change.shape, CATCH_RATE), evidence)

    def explain_review(self, evidence: dict[str, float], branch: int) -> str:
        return (
            f"the catch rate was {rounded(evidence['rate'], 3)}, against a target of "
            f"{rounded(evidence['target'], 3)}, and changing by "
            f"{np.expm1(evidence['trend']):+z.1%} a year."
        )


def _slopes(years: Floats, values: Floats) -> Floats:
    """Least-squares slopes along the first axis, skipping NaN; 0 with fewer than two points."""
    known = ~np.isnan(years)
    centred = np.where(known, years - np.nansum(years, axis=0) / known.sum(axis=0).clip(1), 0)
    spread = (centred**2).sum(axis=0)
    return np.nansum(centred * values, axis=0) / np.where(spread > 0, spread, 1)


class DensityRatio(FeedbackLimit):
    """Adjust the TAC by the ratio of the density on fished shore to the density in reserves.

    The TAC steps up above the target ratio, and down below it. At or under the floor it drops to
    ``floor_multiple`` times the first TAC.
    """

    settings: DensityRatioSettings
    needs = ("density", "reserve_density")

    def start(self, observed: Observations) -> None:
        super().start(observed)
        self.ratio = np.full(observed.density.shape, np.nan)

    def update_indices(self, observed: Observations) -> Bools:
        complete = (observed.survey_age == 0) & (observed.reserve_density > 0)
        np.divide(observed.density, observed.reserve_density, out=self.ratio, where=complete)
        return complete

    def review(self, observed: Observations, under_review: Bools) -> Review:
        settings = self.settings
        band = (self.ratio <= settings.target) * 1 + (self.ratio <= settings.floor)
        least_kg = settings.floor_multiple * self.first_kg
        to_least = np.divide(least_kg, self.yearly_kg, out=np.ones(band.shape), where=under_review)
        changes = 1 + settings.step, 1 - settings.step, np.minimum(to_least, 1)
        return Review(np.choose(band, changes), FIRST_RATIO + band, {"ratio": self.ratio})

    def explain_review(self, evidence: dict[str, float], branch: int) -> str:
        target, floor = fine_percent(self.settings.target), fine_percent(self.settings.floor)
        band = (
            f"above the target of {target}",
            f"between the floor of {floor} and the target of {target}",
            f"at or under the floor of {floor}",
        )[branch - FIRST_RATIO]
        return f"density was {fine_percent(evidence['ratio'])} of that in the reserves, {band}."
