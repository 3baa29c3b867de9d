"""A limit that follows density outside reserves over that inside (Babcock and MacCall 2011)."""

import numpy as np

from spatialfish.arrays import Bools
from spatialfish.rules import words
from spatialfish.rules.base import Observations
from spatialfish.rules.branches import FIRST_RATIO
from spatialfish.rules.feedback import FeedbackLimit, Review
from spatialfish.scenario.limits import DensityRatioSettings


class DensityRatio(FeedbackLimit):
    """Step up above the target, down below it, and to a share of the first limit at the floor."""

    settings: DensityRatioSettings
    needs = ("density", "reserve_density")

    def start(self, observed: Observations) -> None:
        super().start(observed)
        self.ratio = np.full(observed.density.shape, np.nan)

    def take_in(self, observed: Observations) -> Bools:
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

    def reasons(self, grounds: dict[str, float], branch: int) -> str:
        target, floor = words.percent(self.settings.target), words.percent(self.settings.floor)
        band = (
            f"above the target of {target}",
            f"between the floor of {floor} and the target of {target}",
            f"at or under the floor of {floor}",
        )[branch - FIRST_RATIO]
        return f"density was {words.percent(grounds['ratio'])} of that in the reserves, {band}."
