"""A share of the surveyed biomass, with the safeguards of Hand et al. (2009)."""

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.rules.base import LimitRule, Observations, Regulations
from spatialfish.scenario.limits import QuotaSettings


class Quota(LimitRule):
    """Harvest rate x shore x density x mean mass, for each year that the opening stands for.

    A unit with no survey gets the baseline density, or nothing if there is no baseline.
    """

    def __init__(self, settings: QuotaSettings, *, usual_mass_g: float, period: int) -> None:
        self.settings = settings
        self.baseline_mass_g = settings.baseline_mass_g or usual_mass_g
        self.most_years = max(settings.max_carry_years, period)

    def start(self, observed: Observations) -> None:
        self.last_yearly_kg = np.zeros(observed.density.shape)

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        yearly_kg = self.settings.harvest_rate * self.caution(observed) * self.biomass_kg(observed)
        return self._steadied(yearly_kg) * self.years(observed)

    def learn(self, observed: Observations, decided: Regulations) -> None:
        if self.settings.max_change is not None:
            yearly_kg = decided.limit_kg / self.years(observed)
            self.last_yearly_kg = np.where(decided.is_open, yearly_kg, self.last_yearly_kg)

    def years(self, observed: Observations) -> Floats:
        return np.minimum(observed.years_worth, self.most_years)

    def biomass_kg(self, observed: Observations) -> Floats:
        first = self.settings.biomass == "unfished"
        mass_g = observed.first_mass_g if first else observed.mean_mass_g
        mass_g = np.where(np.isnan(mass_g), self.baseline_mass_g, mass_g)
        return observed.size * self.density(observed, first=first) * mass_g / 1000

    def density(self, observed: Observations, *, first: bool) -> Floats:
        if self.settings.estimate == "lower-bound":
            density = observed.first_density_lower if first else observed.density_lower
        else:
            density = observed.first_density if first else observed.density
        return np.where(np.isnan(density), self.settings.baseline_density or 0.0, density)

    def caution(self, observed: Observations) -> Floats:
        """1 above the upper reference point, falling to 0 at the limit one or the least density."""
        settings = self.settings
        share = np.ones(observed.density.shape)
        if settings.given("limit_reference", "upper_reference"):
            first = observed.first_density * observed.first_mass_g
            now = observed.density * observed.mean_mass_g
            left = np.divide(now, first, out=share.copy(), where=first > 0)
            low, high = settings.limit_reference or 0.0, settings.upper_reference
            share = (left > low) * 1.0 if high is None else np.interp(left, [low, high], [0, 1])
        if settings.min_density is not None:
            share = share * (self.density(observed, first=False) >= settings.min_density)
        return share

    def _steadied(self, yearly_kg: Floats) -> Floats:
        """The cap on change never keeps open a unit that a safeguard shuts."""
        if (change := self.settings.max_change) is None:
            return yearly_kg
        last = self.last_yearly_kg
        capped = np.clip(yearly_kg, last * (1 - change), last * (1 + change))
        return np.where((last > 0) & (yearly_kg > 0), capped, yearly_kg)
