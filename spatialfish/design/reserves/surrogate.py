"""A fast surrogate of the operating model, which steps by generations and not by years.

Each segment is closed or fished. That fixes its eggs ``e``, catch ``y`` and spawning biomass ``b``
at unfished recruitment. Its recruitment ``r``, relative to unfished, then follows::

    r[0] = 1,    r[g + 1] = f(M (e r[g])),    catch = y . r[G],    spawners = b . r[G]

with the operating model's larval dispersal ``M`` and stock-recruit curve ``f``. It ignores adult
movement across reserve boundaries, where displaced effort goes, and events and trends. So it only
proposes networks, and the full simulation selects among them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.design.scores import later_years
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.fishery import Fishery
from spatialfish.fleet.fixed_rate import FixedRateFleet
from spatialfish.randomness import Streams

_PILOT_REPLICATES = 8
_MOST_GENERATIONS = 16
_NUDGE = 1e-7  # a finite difference in larval supply, for the stock-recruit curve's slope
_NOTHING = 1e-12


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Pairs are (fished, closed). Networks are [network, segment], and weights [network]."""

    population: Population
    generations: int
    eggs: tuple[Floats, Floats]
    spawning_kg: tuple[Floats, Floats]
    catch_kg: Floats

    @classmethod
    def of(cls, experiment: Experiment, closed_share: float = 0.0) -> Self:
        """Measure each fished segment's eggs, biomass and catch, in a pilot run.

        The pilot holds recruitment at its unfished level. The fleet, gear, TAC and deep refuge all
        act as in the operating model. A fixed-rate fleet also gets the effort that closing
        ``closed_share`` of the coast would displace.
        """
        plan, judged = experiment.plans[0], later_years(experiment.settings)
        population = replace(plan.population, environment=None)
        plan = replace(plan, population=population)
        if isinstance(fleet := plan.fleet, FixedRateFleet):
            moved = getattr(experiment.settings.strategy[0].fleet, "displaced_share", 0)
            crowded = fleet.pressure.times(1 + moved * closed_share / (1 - closed_share))
            lead = replace(plan.sectors[0], plan=replace(fleet, pressure=crowded, crowding=1.0))
            plan = replace(plan, sectors=(lead, *plan.sectors[1:]))
        is_steady = all(isinstance(each.plan, FixedRateFleet) for each in plan.sectors)
        is_noise_free = is_steady and not plan.policy.uses_surveys
        replicates = range(1, 2 if is_noise_free else _PILOT_REPLICATES + 1)
        pilot = Fishery(replace(plan, spillover=None), replicates)
        pilot.stock = stock = _ConstantRecruitment(population, Streams(plan.seed, replicates))
        unfished_eggs = stock.spawn()[0].copy()
        eggs = np.zeros_like(unfished_eggs)
        for year in plan.years:
            pilot.advance()
            eggs += stock.latest_eggs * (year in plan.years[-judged:]) / judged

        maps = plan.maps.means(pilot.recorder.maps.sums, len(replicates))
        frames = plan.maps.frame_of_year[-judged:]
        spawning_kg = population.unfished_census.spawning_kg[0]
        left = np.nan_to_num(maps["spawning_fraction"][frames].mean(axis=0))
        elapsed = (len(plan.years) - judged / 2) / _generation_years(population)
        return cls(
            population=population,
            generations=int(np.clip(round(elapsed - 0.5), 1, _MOST_GENERATIONS)),
            eggs=(eggs, unfished_eggs),
            spawning_kg=(left * spawning_kg, spawning_kg),
            catch_kg=maps["catch_kg"][frames].mean(axis=0),
        )

    def outcome(self, closed: Bools) -> tuple[Floats, Floats]:
        """The catch and the spawning biomass of each network."""
        return self._totals(closed, self._project(closed)[0][-1])

    def marginal_value(self, closed: Bools, weight: Floats) -> Floats:
        """The first-order gain in ``(1 - w) ln catch + w ln spawners`` from closing each segment.

        That is the stock that it protects, less the catch that it displaces, plus the value of its
        extra eggs wherever they settle. The last is carried back through the generations by the
        adjoint method.
        """
        population, (recruits, settlers) = self.population, self._project(closed)
        catch_kg, spawning_kg = self._totals(closed, recruits[-1])
        per_catch, per_spawner = ((1 - weight) / catch_kg)[:, None], (weight / spawning_kg)[:, None]
        (fished_kg, closed_kg), (fished_eggs, closed_eggs) = self.spawning_kg, self.eggs
        fished, kept = per_catch * self.catch_kg + per_spawner * fished_kg, per_spawner * closed_kg
        marginal_value, per_recruit = (kept - fished) * recruits[-1], np.where(closed, kept, fished)
        eggs = np.where(closed, closed_eggs, fished_eggs)
        for generation in reversed(range(self.generations)):
            rise = self._recruits(settlers[generation], _NUDGE) - recruits[generation + 1]
            per_settler = per_recruit * rise * (population.recruitment.per_settler / _NUDGE)
            per_egg = population.dispersal.transposed(per_settler)
            marginal_value += per_egg * recruits[generation] * (closed_eggs - fished_eggs)
            per_recruit = per_egg * eggs
        return marginal_value

    def _project(self, closed: Bools) -> tuple[list[Floats], list[Floats]]:
        """The relative recruitment and the settlers in each generation."""
        eggs = np.where(closed, self.eggs[1], self.eggs[0])
        recruits: list[Floats] = [np.ones((1, 1))]
        settlers = []
        for _ in range(self.generations):
            settlers.append(self.population.dispersal.settle(eggs * recruits[-1]))
            recruits.append(self._recruits(settlers[-1]))
        return recruits, settlers

    def _recruits(self, settlers: Floats, more_supply: float = 0) -> Floats:
        usual = self.population.recruitment
        recruitment = replace(usual, outside_supply=usual.outside_supply + more_supply)
        return recruitment.recruits(settlers, np.ones_like(usual.per_settler))

    def _totals(self, closed: Bools, recruits: Floats) -> tuple[Floats, Floats]:
        def total(shares: Floats, values: Floats) -> Floats:
            return np.einsum("ns,s->n", shares, values)  # BLAS rounding varies with thread count

        inside = recruits * closed
        outside = recruits - inside
        spawning_kg = total(outside, self.spawning_kg[0]) + total(inside, self.spawning_kg[1])
        return total(outside, self.catch_kg).clip(_NOTHING), spawning_kg.clip(_NOTHING)


def mean_logs(surrogates: Sequence[Surrogate], closed: Bools) -> Floats:
    """[(catch, spawning biomass), network]: their logarithms, averaged over the cases."""
    return np.log([surrogate.outcome(closed) for surrogate in surrogates]).mean(axis=0)


class _ConstantRecruitment(Stock):
    latest_eggs: Floats

    def recruits_from(self, eggs: Floats, year: int, *, noisy: bool = True) -> Floats:
        self.latest_eggs = eggs.mean(axis=0)
        return np.tile(self.population.unfished_recruits, (len(eggs), 1))


def _generation_years(population: Population) -> float:
    """The mean age of the parents of an unfished coast's eggs."""
    fecundity = population.life.eggs[population.life_index]
    eggs = (population.unfished[:, 0].sum(axis=0) * fecundity).sum(axis=0)
    return float(np.average(population.life.groups.age, weights=eggs))
