"""The search for a plan: screening choices, tuning the finalists, and proving them on fresh draws.

Every choice is simulated in full, with the scenario's fleet, and is judged at the harvest rate
that just meets the objectives. So choices are always compared at equal risk.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from spatialfish.coast.water.mesh import widths_m
from spatialfish.design.reserves.surrogate import Surrogate
from spatialfish.errors import InputError
from spatialfish.planning.choices import FEWEST_DIVES, SIMPLE, Choice, Drafter, Fixed
from spatialfish.planning.curves import Aims, Curves, Tuned, gain
from spatialfish.results.answer import objective_text
from spatialfish.results.comparison import Change
from spatialfish.results.results import Results, details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import on_selection_draws
from spatialfish.scenario.document import Document
from spatialfish.scenario.loader import Scenario
from spatialfish.wording import percent

K = TypeVar("K")

LEAST_GAIN = 0.02  # over the simple plan, to be worth the trouble of zones or a further rule
_LEAST_STEP = 0.005  # a more complex choice must gain this much in the screening
_SCREENING_REPLICATES = 64
_FIRST_RATES, _LEAST_RATE, _MOST_RATE = (0.02, 0.04, 0.08, 0.16), 0.002, 0.8
_SPACING = 0.3  # between the rates that are run, in their logarithm
_SHARES, _FLOORS, _LONGEST_PERIOD = (0.0, 0.1, 0.2, 0.3), (0.0, 0.3, 0.5), 4
_UNIT_KM, _USUAL_UNITS = 170, (3, 12)
_MOST_YEARS_SHUT = 0.1  # of all years, unless an objective says how many


class Search:
    """After ``run``, ``best`` is the plan, and ``proofs`` has the finalists on fresh draws."""

    def __init__(
        self, drafter: Drafter, fixed: Fixed, evaluator: Evaluator, replicates: int
    ) -> None:
        self.drafter, self.fixed, self._evaluator = drafter, fixed, evaluator
        self.replicates, settings = replicates, drafter.start.settings
        goals = settings.objective or [settings.measures.default_objective]
        has_own = any(goal.measure == "years_nothing_open" for goal in goals)
        judged = min(settings.measures.last_years or settings.years, settings.years)
        costs = [each.prices.has_costs for each in drafter.start.experiment.plans[0].divers]
        measure = "profit" if settings.economics.has_price and any(costs) else "long_run_catch_kg"
        self.aims = Aims(measure, goals, judged * (1 if has_own else _MOST_YEARS_SHUT))
        # The worst of one unit is the whole coast, so such an objective needs common units.
        self.by_unit = any(goal.measure.startswith("worst_unit") for goal in goals)
        if self.by_unit:
            self.fixed = fixed._replace(
                units=fixed.units or max(self._usual_units, fixed.period or 1)
            )
        self.simple = Choice(units=self.fixed.units or 1) if self.by_unit else SIMPLE
        self.best = self.zoned = self.simple
        self.screened: dict[Choice, Tuned] = {}
        self.rates: dict[Choice, float] = {}
        self.proofs: dict[Choice, Results] = {}
        self.curves: dict[Choice, Curves] = {}  # on the validation draws
        self.gains: dict[Choice, Change] = {}  # over the simple plan
        self._runs: dict[Choice, dict[float, xr.Dataset]] = {}  # behind those curves

    @property
    def is_constrained(self) -> bool:
        """Whether the user's own choices rule the simple plan out."""
        share, period, units = self.fixed
        return bool(share) or (period or 1) > 1 or (units or 1) != self.simple.units

    @property
    def beats_simple(self) -> bool:
        """Whether the plan is clearly better than the simple one, or alone meets the objectives."""
        if self.best == self.simple:
            return False
        return not self.holds(self.simple) or self.gains[self.best].exceeds(LEAST_GAIN)

    def run(self) -> None:
        if not any(self._layouts()):
            raise InputError(
                f"{self.fixed.units} units are too many for "
                f"{self.drafter.start.yearly_dives:.0f} dives a year, as some would open with no "
                "survey. Give fewer --units, a longer --period, or more dives."
            )
        self._tune_simple()
        with self._evaluator.keeping_the_best(
            "The search was interrupted. The plan is the best so far, on a shorter test."
        ):
            self._screen()
            finalists = {each: self.screened[each].rate for each in self._finalists()}
            count = max(math.ceil(2 * self.replicates / 3), self._screening_replicates)
            tuned = self._tune(finalists, count, "Tuning the finalists")
            self.best = self._leader([each for each in tuned if self._is_allowed(each)], tuned)
            kept = (self.simple, self.best, self.best if self.best.has_zones else self.zoned)
            self.zoned = kept[-1]
            self.rates = {each: _as_stated(tuned[each].rate) for each in kept}
        if self._evaluator.interrupted:
            self.replicates = self._screening_replicates
            if self.is_constrained and not (set(self.screened) - {self.simple}):
                raise KeyboardInterrupt  # nothing yet keeps to the user's choices
            self.rates = {c: _as_stated(self.screened[c].rate) for c in self._finalists()}
        self._prove()

    def results(
        self,
        tables: Mapping[K, Document],
        replicates: int,
        label: str,
        *,
        selection: bool = False,
        changes: Mapping[str, Any] | None = None,
    ) -> Results:
        """Run strategies side by side, in the order of ``tables``, on the same futures."""
        scenario = self._scenario(tables.values(), {"replicates": replicates, **(changes or {})})
        scenario = on_selection_draws(scenario) if selection else scenario
        (results,) = self._evaluator.results([scenario], label, quietly=True)
        return results

    def measures(
        self, tables: Mapping[K, Document], replicates: int, label: str, *, selection: bool = False
    ) -> dict[K, xr.Dataset]:
        found = self.results(tables, replicates, label, selection=selection).measures
        return {key: found.isel(strategy=at) for at, key in enumerate(tables)}

    def wider_curves(self, spans: Iterable[float], label: str) -> Curves:
        """The plan's curves, carried out to these distances from its rate, in the logarithm."""
        rates = {min(self.rates[self.best] * math.exp(each), 1.0) for each in spans}
        runs = self._runs[self.best]
        tables = {rate: self.drafter.strategy(self.best, rate) for rate in rates - set(runs)}
        return Curves(runs | self.measures(tables, self.replicates, label), self.aims)

    @property
    def _screening_replicates(self) -> int:
        return min(_SCREENING_REPLICATES, self.replicates)

    @property
    def _usual_units(self) -> int:
        km = widths_m(self.drafter.coast).sum() / 1000
        return int(np.clip(round(km / _UNIT_KM), *_USUAL_UNITS))

    def _scenario(self, tables: Iterable[Document], changes: Mapping[str, Any]) -> Scenario:
        strategies = [table | {"name": f"choice {at}"} for at, table in enumerate(tables, start=1)]
        return self.drafter.start.scenario.with_changes({"strategy": strategies, **changes})

    def _tune_simple(self) -> None:
        label, count = "Tuning the simple plan", self._screening_replicates
        rough = self._tune({self.simple: None}, count, label)[self.simple]
        found = self._tune({self.simple: rough.rate}, count, label)[self.simple]
        if not found.meets and found.is_at_end < 0:  # perhaps only by the luck of a few futures
            found = self._tune({self.simple: found.rate}, self.replicates, label)[self.simple]
            if not found.meets and found.is_at_end < 0:
                raise self._unmet(self.simple, 0.0, "Even with no fishing")
        self.screened[self.simple] = found

    def _screen(self) -> None:
        """Change one kind of choice at a time, keep what gains, and go round again if ahead."""
        self._value_nurseries()
        units, period = next(self._layouts())
        current = Choice(units, period, share=self.fixed.share or 0.0)
        for _ in range(2):
            before = current
            for label, options in (
                ("units and periods", self._other_layouts),
                ("reserves", self._other_shares),
                ("where to put them", self._other_placements),
                ("harvest rules", self._other_rules),
            ):
                tried = list(dict.fromkeys([current, *options(current)]))
                if new := [each for each in tried if each not in self.screened]:
                    guesses = {each: self._guess(each) for each in new}
                    self.screened |= self._tune(
                        guesses, self._screening_replicates, f"Trying {label}"
                    )
                current = self._leader(tried, self.screened)
            simple, found = self.screened[self.simple], self.screened[current]
            is_ahead = found.performance > (1 + 2 * LEAST_GAIN) * simple.performance
            if current == before or (simple.meets and not is_ahead):
                return

    @staticmethod
    def _leader(choices: list[Choice], found: Mapping[Choice, Tuned]) -> Choice:
        """The simplest of those that are nearly as good as the best."""
        top = max(found[each][:2] for each in choices)
        least = top[0], top[1] - _LEAST_STEP * abs(top[1])
        return min((c for c in choices if found[c][:2] >= least), key=lambda c: c.complexity)

    def _guess(self, choice: Choice) -> float:
        return self.screened[self.simple].rate / (
            1 - max(choice.share - self.drafter.existing_share, 0)
        )

    def _layouts(self) -> Iterator[tuple[int, int]]:
        """Counts of units with periods, simplest first."""
        _, period, units = self.fixed
        dives = self.drafter.start.dives
        most_open = max(len(dives.segments) // FEWEST_DIVES, 1) if dives else math.inf
        longest = min(_LONGEST_PERIOD, units or _LONGEST_PERIOD)
        for each in [period] if period else range(1, longest + 1):
            usual = each * int(min(max(round(self._usual_units / each), 1), most_open))
            for count in [units] if units else sorted({each, usual}):
                if count / each <= self.drafter.start.yearly_dives:
                    yield count, each

    def _other_layouts(self, choice: Choice) -> Iterator[Choice]:
        return (replace(choice, units=n, period=p, spares=0) for n, p in self._layouts())

    def _other_shares(self, choice: Choice) -> Iterator[Choice]:
        least = self.drafter.existing_share + _SHARES[1] / 2
        shares = [each for each in _SHARES if not each or each > least]
        return map(choice.with_share, shares if self.fixed.share is None else [])

    def _other_placements(self, choice: Choice) -> Iterator[Choice]:
        """With no reserves so far, see whether a well-placed few would gain."""
        share = _SHARES[2] if self.fixed.share is None and not choice.share else choice.share
        places = self.drafter.values if share > self.drafter.existing_share else ()
        return (replace(choice, share=share, placement=each) for each in places)

    def _other_rules(self, choice: Choice) -> Iterator[Choice]:
        """A spare unit opens when the least density has shut all the others."""
        for floor in _FLOORS:
            yield replace(
                choice,
                floor=floor,
                units=choice.units - choice.spares * (not self.fixed.units),
                spares=0,
            )
        units = choice.units + (not (self.fixed.units or choice.spares))
        if choice.period > 1 and units > choice.period:
            yield replace(choice, floor=_FLOORS[-1], units=units, spares=1)

    def _value_nurseries(self) -> None:
        """What closing each segment does for catch and stock, its larvae included."""
        table = self.drafter.strategy(self.simple, self.screened[self.simple].rate)
        scenario = on_selection_draws(self._scenario([table], {}))
        surrogate = Surrogate.of(self._evaluator.prepare(scenario, quietly=True))
        value = surrogate.marginal_value(self.drafter.existing[None], np.array([0.5]))[0]
        value /= self.drafter.coast.size
        low, high = np.quantile(value, [0.05, 0.95])
        self.drafter.values["nurseries"] = ((value - low) / ((high - low) or 1)).clip(0, 1)

    def _tune(
        self, guesses: Mapping[Choice, float | None], replicates: int, label: str
    ) -> dict[Choice, Tuned]:
        """Run each choice at rates around its guess, and further on while the best is at an end."""
        runs: dict[Choice, dict[float, xr.Dataset]] = {each: {} for each in guesses}
        wanted = [
            (choice, rate)
            for choice, guess in guesses.items()
            for rate in (_FIRST_RATES if guess is None else _around(guess))
        ]
        found: dict[Choice, Tuned] = {}
        while wanted:
            tables = {each: self.drafter.strategy(*each) for each in wanted}
            for (choice, rate), run in self.measures(
                tables, replicates, label, selection=True
            ).items():
                runs[choice][rate] = run
            found |= {c: Curves(runs[c], self.aims).tuned() for c in dict(wanted)}
            further = {c: found[c].rate * 2.0 ** (found[c].is_at_end * 0.75) for c in dict(wanted)}
            wanted = [
                (choice, rate)
                for choice, rate in further.items()
                if found[choice].is_at_end and _LEAST_RATE <= rate <= _MOST_RATE
            ]
        return found

    def _is_allowed(self, choice: Choice) -> bool:
        return choice != self.simple or not self.is_constrained

    def _finalists(self) -> list[Choice]:
        """The simple plan, the best, and the best with zones."""
        allowed = list(filter(self._is_allowed, self.screened))
        zoned = [each for each in allowed if each.has_zones and each != self.simple]
        self.best = self._leader(allowed, self.screened)
        self.zoned = (
            self.best if self.best in zoned or not zoned else self._leader(zoned, self.screened)
        )
        return list(dict.fromkeys([self.simple, self.best, self.zoned]))

    def _prove(self) -> None:
        """Score the finalists on the scenario's own draws, which chose nothing, and decide."""
        for choice, rate in self.rates.items():
            self.score(choice, rate)
        if self.best != self.simple and not self.is_constrained and self.holds(self.simple):
            is_better = self.gains[self.best].exceeds(LEAST_GAIN) and self.holds(self.best)
            self.best = self.best if is_better else self.simple
        if not self.holds(self.best) and not self.screened[self.best].meets:
            raise self._unmet(self.best, self.rates[self.best], "In the plan that came nearest")
        if self.best.has_zones and not self._evaluator.interrupted:
            self.score(replace(self.best, is_free=True), self.rates[self.best])

    def score(self, choice: Choice, rate: float) -> None:
        """Run a choice on the validation draws, at this rate and at others around it."""
        tables = {each: self.drafter.strategy(choice, each) for each in (rate, *_around(rate))}
        self.proofs[choice] = results = self.results(
            tables, self.replicates, "Proving on fresh futures"
        )
        self._runs[choice] = {
            each: results.measures.isel(strategy=at) for at, each in enumerate(tables)
        }
        self.curves[choice] = curves = Curves(self._runs[choice], self.aims)
        # A comparison at equal risk needs the rate at which these futures just meet the objectives.
        if (found := curves.tuned()).is_at_end and found.rate < _MOST_RATE:
            further = found.rate * math.exp(2 * _SPACING * found.is_at_end)
            table = {further: self.drafter.strategy(choice, min(further, 1.0))}
            self._runs[choice] |= self.measures(table, self.replicates, "Proving on fresh futures")
            self.curves[choice] = Curves(self._runs[choice], self.aims)
        if choice != self.simple:
            self.gains[choice] = gain(self.curves[choice], self.curves[self.simple])

    def objectives(self, choice: Choice) -> Any:
        table = self.proofs[choice].objectives
        return table[table["strategy"] == table["strategy"].iloc[0]].drop(columns="strategy")

    def holds(self, choice: Choice) -> bool:
        """Whether it meets the objectives, to within the error of the test."""
        goals = self.objectives(choice)
        return bool((goals["upper"] >= goals["probability"]).all())

    def _unmet(self, choice: Choice, rate: float, opening: str) -> InputError:
        table = {choice: self.drafter.strategy(choice, rate)}
        results = self.results(table, self.replicates, "Checking the objectives")
        goals = results.objectives
        missed = goals[~goals["meets"]] if not goals["meets"].all() else goals
        found = "; and ".join(
            f"{objective_text(details(results), goal)} holds in {percent(goal.achieved)} of "
            "futures, "
            f"where {percent(goal.probability)} is asked for"
            for goal in missed.itertuples()
        )
        return InputError(
            f"No plan meets the objectives. {opening}, {found}. Ask for less, as with --set "
            "objective.1.at_least=0.3. If the stock has first to rebuild, judge only the later "
            "years, as with --set measures.last_years=10."
        )


def _around(rate: float) -> list[float]:
    middle = min(rate, math.exp(-_SPACING))
    return [middle * math.exp(side * _SPACING) if side else middle for side in (-1, 0, 1)]


def _as_stated(rate: float) -> float:
    """To a tenth of a per cent, or to two figures if it is less than 1%."""
    return round(rate, 3) if rate >= 0.01 else float(f"{rate:.2g}")
