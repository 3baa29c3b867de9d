"""A TAC that follows the level and the trend of the fleet's own catch rate (CPUE)."""

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.rules import words
from spatialfish.rules.base import Observations
from spatialfish.rules.branches import CATCH_RATE
from spatialfish.rules.feedback import FeedbackLimit, Review
from spatialfish.scenario.limits import CatchRateSettings

_FLOOR = 1e-3  # of the target: a catch rate of zero has no logarithm


class CatchRateLimit(FeedbackLimit):
    """Scales the limit by ``(I / T)^level_gain x exp(trend_gain x b)``.

    ``I`` is the latest catch rate, ``T`` its target, and ``b`` the yearly slope of ``ln I`` over
    the unit's last ``trend_seasons``.
    """

    settings: CatchRateSettings
    needs = ("catch_rate",)
    no_index = "The catch rate for the review of {year} was missing"

    def __init__(self, settings: CatchRateSettings, *, period: int) -> None:
        super().__init__(settings, survey_interval=1, period=period)
        self.uses_surveys = settings.first_harvest_rate is not None or settings.share_by == "stock"

    def start(self, observed: Observations) -> None:
        super().start(observed)
        shape = observed.density.shape
        self.rates, self.years = np.full((2, self.settings.trend_seasons, *shape), np.nan)
        self.reference_total, self.reference_count = np.zeros((2, *shape))

    def take_in(self, observed: Observations) -> Bools:
        rate, known = observed.catch_rate, ~np.isnan(observed.catch_rate)
        for latest_first, news in ((self.rates, rate), (self.years, observed.year)):
            moved = np.roll(latest_first, 1, axis=0)
            moved[0] = news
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
            logs = np.log(np.maximum(self.rates / target, _FLOOR))
        trend = _slopes(self.years, logs)
        change = np.exp(settings.level_gain * logs[0] + settings.trend_gain * trend)
        grounds = {"rate": self.rates[0], "target": target, "trend": trend}
        return Review(change, np.full(change.shape, CATCH_RATE), grounds)

    def reasons(self, grounds: dict[str, float], branch: int) -> str:
        return (
            f"the catch rate was {words.figure(grounds['rate'])}, against a target of "
            f"{words.figure(grounds['target'])}, and changing by "
            f"{np.expm1(grounds['trend']):+z.1%} a year."
        )


def _slopes(years: Floats, values: Floats) -> Floats:
    """By least squares along the first axis, skipping NaN; 0 with fewer than two points."""
    known = ~np.isnan(years)
    centred = np.where(known, years - np.nansum(years, axis=0) / known.sum(axis=0).clip(1), 0)
    spread = (centred**2).sum(axis=0)
    return np.nansum(centred * values, axis=0) / np.where(spread > 0, spread, 1)
