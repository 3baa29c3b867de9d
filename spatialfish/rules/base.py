"""The interface of a harvest control rule: the observations it gets, and its decisions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.rules.escapement import Escapement


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """The data that a harvest control rule gets before a season. It never sees the true stock.

    Arrays are [replicate, unit] and read-only. Survey values are the latest available, and NaN
    before a unit's first survey. Densities are animals per metre of shore, or per square metre
    where patches are polygons.

    Attributes
    ----------
    year
        The year, in the scenario's calendar.
    years_managed
        Years since management began: 0 in its first year, and negative in the historical period.
    unit_names
        The names of the management units, in the order of the arrays' second axis.
    size
        Metres of shore, or square metres, outside reserves.
    density, density_lower
        The surveyed density, and its lower confidence bound.
    mean_mass_g
        The surveyed mean mass of an animal, in grams.
    survey_age
        Years since the last survey of density: 0 if it was this year, and infinite if never.
    first_density, first_density_lower, first_mass_g
        The same estimates from the unit's first survey.
    years_since_open
        1 if the unit was open last year, and infinite if it has never opened.
    years_worth
        The years of harvest that an opening carries, from `OpeningRule.years_worth`.
    last_limit_kg, last_catch_kg
        The TAC and the catch at the unit's last opening, or NaN if there was none.
    history_catch_kg
        The last TAC of the historical period, or else the mean catch of its last five years.
    reserve_density
        The density in the unit's nearest reserves. This and the four indices below are from this
        year's survey only, and NaN if it didn't measure them.
    recruit_index, prime_index, old_index
        Survey catch rates by size class.
    reserve_prime_index
        The survey catch rate of prime animals in the nearest reserves.
    catch_rate
        The fleet's CPUE. It is known only in ``learn``, once the season is over.

    Examples
    --------
    >>> import spatialfish
    >>> class ShowObservations(spatialfish.OpeningRule):
    ...     def decide(self, observed):
    ...         if observed.years_managed == 0:
    ...             print(observed.unit_names, observed.density.shape, observed.size[0].round())
    ...         return True
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 4,
    ...     "replicates": 2,
    ...     "coast": {"straight_km": 20},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.3},
    ...     "strategy": [{"name": "mine", "units": {"count": 2}}],
    ... }
    >>> results = spatialfish.run(scenario, rules={"mine": ShowObservations()})
    ('1', '2') (2, 2) [10000. 10000.]
    """

    year: int
    years_managed: int
    unit_names: tuple[str, ...]
    size: Floats
    density: Floats
    density_lower: Floats
    mean_mass_g: Floats
    survey_age: Floats
    first_density: Floats
    first_density_lower: Floats
    first_mass_g: Floats
    years_since_open: Floats
    years_worth: Floats
    last_limit_kg: Floats
    last_catch_kg: Floats
    history_catch_kg: Floats
    reserve_density: Floats
    recruit_index: Floats
    prime_index: Floats
    old_index: Floats
    reserve_prime_index: Floats
    catch_rate: Floats = field(default_factory=lambda: np.full((1, 1), np.nan))


@dataclass(frozen=True, eq=False)
class Regulations:
    """A season's decisions, as [replicate, unit]."""

    year: int
    is_open: Bools
    limit_kg: Floats  # infinite where there is no limit, and 0 where closed
    closure: Escapement | None = None
    branch: Ints | None = None  # positions in BRANCHES, for a feedback rule
    limit_days: Floats | None = None  # if the limit is in days of diving

    def times(self, share: Floats) -> Self:
        """A share of each limit. Where the share is 0, the unit is closed."""

        def part(limit: Floats) -> Floats:
            return np.where(share > 0, limit, 0) * share

        return replace(
            self,
            is_open=self.is_open & (share > 0),
            limit_kg=part(self.limit_kg),
            limit_days=None if self.limit_days is None else part(self.limit_days),
        )

    def only_in(self, rows: Bools | None) -> Self:
        """With everything closed in the other replicates."""
        return self if rows is None else self.times(1.0 * rows[:, None])


class Rule:
    """The base of all rules. Each batch of replicates gets a copy, so a rule may keep state."""

    uses_surveys = True
    needs: tuple[str, ...] = ()  # the observations that a table for advice must have a column for

    def start(self, observed: Observations) -> None:
        """Set up any state. Called once, before anything is observed.

        Parameters
        ----------
        observed
            `Observations` with no data yet, but with arrays of the right shape.
        """

    def watch(self, observed: Observations) -> None:
        """Observe a year of the historical period, in which rules decide nothing.

        Parameters
        ----------
        observed
            The year's `Observations`.
        """

    def learn(self, observed: Observations, decided: Regulations) -> None:
        """Update any state after a managed season.

        Parameters
        ----------
        observed
            The year's `Observations`, with the season's ``catch_rate``.
        decided
            The real ``is_open`` and ``limit_kg``, which may differ from the rule's decision.
        """

    def explain(self, observed: Observations, unit: int) -> str:
        """Give the reason for the decision just made, for :func:`advise`.

        Parameters
        ----------
        observed
            The year's `Observations`. Read its arrays at ``[0, unit]``.
        unit
            The unit's position in ``observed.unit_names``.

        Returns
        -------
        str
            The reason, in sentences.
        """
        return f"Decided by {type(self).__name__}."


class OpeningRule(Rule, ABC):
    """A harvest control rule that decides which units open each year.

    Subclass it and define ``decide``. Each batch of replicates gets a copy of the rule, so it may
    keep state: see ``start``, ``watch`` and ``learn``.

    Attributes
    ----------
    uses_surveys
        True by default. Set it to false to save the cost of surveys that the rule doesn't read.
    needs
        The fields of `Observations` that a table for :func:`advise` must have columns for.

    Examples
    --------
    >>> import spatialfish
    >>> class RestOneYear(spatialfish.OpeningRule):
    ...     def decide(self, observed):
    ...         return observed.years_since_open >= 2
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 4,
    ...     "replicates": 2,
    ...     "coast": {"straight_km": 20},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.3},
    ...     "strategy": [{"name": "mine", "units": {"count": 2}}],
    ... }
    >>> results = spatialfish.run(scenario, rules={"mine": RestOneYear()})
    >>> results.yearly.query("replicate == 1")["units_open"].tolist()
    [2, 0, 2, 0]
    """

    @abstractmethod
    def decide(self, observed: Observations) -> ArrayLike:
        """Decide which units open this year.

        Parameters
        ----------
        observed
            The year's `Observations`.

        Returns
        -------
        array_like
            True or false for [replicate, unit], or anything that broadcasts to that shape.
        """

    def may_open(self, observed: Observations) -> ArrayLike:
        """Say which units might open, so that those sure to stay closed are not surveyed.

        Parameters
        ----------
        observed
            The `Observations` from before this year's surveys.

        Returns
        -------
        array_like
            True or false for [replicate, unit]. By default, true.
        """
        return True

    def years_worth(self, observed: Observations) -> ArrayLike:
        """Say how many years of harvest an opening carries, such as 3 in a three-year rotation.

        Parameters
        ----------
        observed
            The year's `Observations`.

        Returns
        -------
        array_like
            Years for [replicate, unit]. By default, the managed years since the last opening.
        """
        return np.minimum(observed.years_since_open, observed.years_managed + 1)


class LimitRule(Rule, ABC):
    """A harvest control rule that sets each open unit's total allowable catch (TAC).

    Subclass it and define ``decide``. Each batch of replicates gets a copy of the rule, so it may
    keep state: see ``start``, ``watch`` and ``learn``.

    Attributes
    ----------
    uses_surveys
        True by default. Set it to false to save the cost of surveys that the rule doesn't read.
    needs
        The fields of `Observations` that a table for :func:`advise` must have columns for.

    Examples
    --------
    >>> import spatialfish
    >>> class TenthOfStock(spatialfish.LimitRule):
    ...     def decide(self, observed, is_open):
    ...         return 0.1 * observed.size * observed.density * observed.mean_mass_g / 1000
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 4,
    ...     "replicates": 2,
    ...     "coast": {"straight_km": 20},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.3},
    ...     "strategy": [{"name": "mine", "units": {"count": 2}}],
    ... }
    >>> results = spatialfish.run(scenario, rules={"mine": TenthOfStock()})
    >>> round(results.yearly["catch_kg"].mean() / 1000)  # tonnes a year
    8
    """

    @abstractmethod
    def decide(self, observed: Observations, is_open: Bools) -> ArrayLike:
        """Set this year's TACs.

        Parameters
        ----------
        observed
            The year's `Observations`.
        is_open
            Which units open, as [replicate, unit]. The TACs of closed units are ignored.

        Returns
        -------
        array_like
            Kilograms for [replicate, unit], or infinity for no limit. A TAC of 0 closes a unit.
        """
