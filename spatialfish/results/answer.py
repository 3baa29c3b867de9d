"""A run's answer in three or four plain sentences, and the table of figures that goes under it."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialfish.results.accounts import fleet_sentence, money_sentence
from spatialfish.results.caveats import Caveat, caveat_sentence
from spatialfish.results.comparison import Change, replicates_needed
from spatialfish.results.details import Details
from spatialfish.results.fishing_caveats import uncaught
from spatialfish.results.long_run import FEWEST_YEARS, LongRun, is_unsettled
from spatialfish.results.measures import DYNAMIC
from spatialfish.results.quantities import Quantity
from spatialfish.wording import (
    TONNES_FROM_KG,
    joined,
    names,
    percent,
    points,
    quoted,
    rounded,
    weight_text,
)

LEAST_CATCH_GAP = 0.005  # a smaller relative difference is a tie, even if significant
_LEAST_STOCK_GAP = 0.002  # of unfished
_NOTABLE_LATE_SHORTFALL = 0.05
_WIDEST_TIE = 0.1  # a wider half-interval means too few replicates, not a tie
_SAME_TRADE_OFF = 0.015  # the accuracy of the estimated change in catch at equal stock


class Contest(NamedTuple):
    """The strategy with the highest long-run catch, and the best rival that leaves more stock."""

    leader: str
    ties: list[str]  # the strategies tied for the highest catch, including the leader
    rival: str | None  # lands less, but leaves more stock

    @classmethod
    def among(cls, strategies: Sequence[str], long_run: LongRun) -> "Contest":
        ranked = sorted(strategies, key=lambda name: -long_run.mean_catch_kg(name))
        top = ranked[0]
        losses = {name: long_run.catch_change(name, top) for name in strategies}
        ties = [n for n, loss in losses.items() if not loss.negated().exceeds(LEAST_CATCH_GAP)]
        safer = [n for n in ranked if long_run.stock_change(n, top).exceeds(_LEAST_STOCK_GAP)]
        tied_and_safer = [name for name in safer if name in ties]
        first = next(
            name for name in ties if not long_run.stock_change(top, name).exceeds(_LEAST_STOCK_GAP)
        )
        leader = max(tied_and_safer or [first], key=lambda n: long_run.stock_change(n, top).mean)
        rivals = (n for n in safer if long_run.stock_change(n, leader).exceeds(_LEAST_STOCK_GAP))
        return cls(leader, ties, next(rivals, None))


def answer(run: Details) -> list[str]:
    """The run's conclusion in sentences, of which the first can stand alone."""
    verdict = _Verdict(run)
    caveats = [*run.caveats, *horizon_caveats(run)]
    years = run.dataset["year"][-(run.measure_settings.last_years or 0) :].to_numpy().tolist()
    return [
        *verdict.comparison(),
        verdict.on_objectives(),
        *_against_no_fishing(run, verdict.leader),
        *fleet_sentence(run.accounts.get("by_fleet"), verdict.leader, years),
        *money_sentence(run.measures, run.accounts.get("by_port"), years),
        *caveat_sentence(caveats, verdict.leader),
    ]


def _against_no_fishing(run: Details, strategy: str) -> Iterator[str]:
    """What the events and trends do alone, so that it isn't charged to the strategy."""
    events = [
        each for each in run.settings.get("event", ()) if each["mortality"] and each["chance"] != 0
    ]
    causes = ["die-offs"] * bool(events) + ["trends"] * bool(run.settings.get("trend"))
    if not causes:
        return
    unfished = run.dataset["unfished_spawning_fraction"].to_numpy()[0]
    left = run.measures[f"long_run_{DYNAMIC}"].sel(strategy=strategy).mean().item()
    yield (
        f"With these {joined(causes)}, a stock that was never fished would average "
        f"{percent(unfished[:, unfished.shape[1] // 2 :].mean())} of its usual size in the run's "
        f"second half, and {percent(unfished.min(axis=1).mean())} in its worst year; against those "
        f"same years, {quoted(strategy)} leaves {percent(left)}."
    )


def leading_strategy(run: Details) -> str:
    """The strategy that leads the answer, or else comes nearest to meeting the objectives."""
    return _Verdict(run).leader


def horizon_caveats(run: Details) -> Iterator[Caveat]:
    """Caveats about the run's length: an unsettled stock, and problems in the longer run."""
    years, longer = run.dataset.sizes["year"], run.long_run.extended_to
    if longer:
        clause = (
            f"the stock had not settled in {years:,} years, so catches are those sustained in a "
            f"run of {longer:,}, while the objectives cover only the first {years:,}"
        )
    elif years < FEWEST_YEARS:
        clause = "the run is too short to show what can be sustained"
    else:
        clause = "the stock had not settled by the end, so these catches may not be sustained"
    if longer or is_unsettled(run.dataset):
        yield Caveat("horizon", None, clause, severity=bool(longer))
    if (table := run.longer_run) is not None:
        yield from _late_collapses(run, table)
        named = {each.strategy for each in uncaught(run.dataset)}
        for name, share in table.groupby("strategy")["uncaught_fraction"].mean().items():
            if share > _NOTABLE_LATE_SHORTFALL and name not in named:
                clause = f"leaves {share:.0%} of its limit uncaught in that longer run"
                yield Caveat("uncaught later", str(name), clause, severity=share)


def windfall_caveats(run: Details, strategies: Collection[str]) -> Iterator[Caveat]:
    """Caveats for a catch that includes the windfall from fishing the stock down.

    They are for an answer that reports the scenario's own years, and not a longer run.
    """
    years = run.dataset.sizes["year"]
    advice = "Give more --years, to leave out the catch from fishing the stock down."
    if run.longer_run is None:
        if is_unsettled(run.dataset):
            yield Caveat("windfall", None, f"the stock has not settled in {years:,} years", advice)
        return
    for name in strategies:
        early_kg = run.measures["long_run_catch_kg"].sel(strategy=name).mean().item()
        if (late_kg := run.long_run.mean_catch_kg(name)) < (1 - _NOTABLE_LATE_SHORTFALL) * early_kg:
            clause = (
                f"has not settled after {years:,} years, and would sustain only "
                f"{weight_text(late_kg)} a year"
            )
            yield Caveat("windfall", name, clause, advice, 1 - late_kg / early_kg)
    yield from (c for c in _late_collapses(run, run.longer_run) if c.strategy in strategies)


def _late_collapses(run: Details, longer_run: pd.DataFrame) -> Iterator[Caveat]:
    """Caveats for strategies that meet the objectives but collapse in the longer run."""
    floor = run.measure_settings.limit_reference
    meets = run.objectives.groupby("strategy")["meets"].all()
    for name, stock in longer_run.groupby("strategy")["long_run_spawning_fraction"]:
        if meets[name] and (below := int((stock < floor).sum())):
            starts_above = (
                run.measures["long_run_spawning_fraction"].sel(strategy=name).mean() >= floor
            )
            clause = (
                f"{'later falls' if starts_above else 'stays'} under the limit reference point, in "
                f"{below} of {len(stock)} runs of {longer_run['years'].iloc[0]:,} years"
            )
            advice = "Give more --years, so that the objectives cover that."
            yield Caveat("collapse", str(name), clause, advice, below / len(stock))


def objective_text(run: Details, goal: Any) -> str:
    """An objective in words, such as "lowest spawning biomass at least 50% of unfished".

    ``goal`` is a row of ``Results.objectives``.
    """
    side, bound = "at least", goal.at_least
    if np.isnan(bound):
        side, bound = "at most", goal.at_most
    if goal.measure not in run.measures:
        return f"{goal.measure} (which this run does not measure) {side} {bound:g}"
    quantity = Quantity.of(run.measures[goal.measure])
    name = quantity.name[0].lower() + quantity.name[1:]
    return f"{name} {side} {quantity.words(bound, exact=True)}"


def aims_text(run: Details) -> str:
    """Every objective in words, with its probability."""
    goals = run.objectives[run.objectives["strategy"] == run.strategies[0]]
    return " and ".join(
        f"{objective_text(run, goal)} in {percent(goal.probability)} of futures"
        for goal in goals.itertuples()
    )


def table_note(run: Details) -> str:
    longer = run.long_run.extended_to
    source = "the run"
    if longer:
        source = f"a longer run ({longer:,} years, {run.long_run.catch_kg.shape[1]} replicates)"
    return (
        f"Catch and spawning biomass are means over whole cycles in the second half of {source}, "
        "with the range of 90% of replicates. ± is the 95% interval of a change from the baseline. "
        "The change at equal stock is estimated from the equilibrium yield curve, where stocks "
        "are within 10 points."
        + " The other columns are of the scenario's own years."
        * bool(longer)
    )


def comparison_table(run: Details) -> pd.DataFrame:
    """A row of text for each strategy."""
    summary = run.summary.set_index(["measure", "strategy"])["mean"]
    long_run, baseline, replicates = run.long_run, run.baseline, run.dataset.sizes["replicate"]
    per, unit = (1000, "t") if long_run.catch_kg.mean(axis=1).max() >= TONNES_FROM_KG else (1, "kg")

    def against(name: str, change: Change, suffix: str) -> str:
        return "baseline" if name == baseline else change.words(suffix)

    def row(position: int, name: str) -> dict[str, str]:
        equal = np.nan if name == baseline else long_run.change_at_equal_stock(name, baseline)
        goal = _deciding_objective(run, name)
        cells = {
            "Strategy": name,
            f"Catch, {unit} a year": _with_range(long_run.catch_kg[position] / per),
            "Against baseline": against(name, long_run.catch_change(name, baseline), "%"),
            "At equal stock": Change(equal, math.nan).words("%"),
            "Spawning biomass, % unfished": _with_range(100 * long_run.spawning_fraction[position]),
            "Change, points": against(name, long_run.stock_change(name, baseline), ""),
            "Lowest": f"{summary['lowest_spawning_fraction', name]:.0%}",
            "Lowest in any unit": f"{summary['worst_unit_spawning_fraction', name]:.0%}",
            "Mass, g": rounded(summary["mean_mass_g", name]),
        }
        if DYNAMIC in run.dataset:
            cells["Of same years unfished"] = f"{summary[f'long_run_{DYNAMIC}', name]:.0%}"
        if "season_weeks" in run.measures:
            cells["Season, weeks"] = rounded(summary["season_weeks", name])
        kept = f"{round(goal.achieved * replicates):,}/{replicates:,}"
        return cells | {"Meets objectives": f"{'yes' if goal.meets else 'no'} ({kept})"}

    return pd.DataFrame([row(*each) for each in enumerate(run.strategies)])


class _Verdict:
    def __init__(self, run: Details) -> None:
        self.run, self.long_run = run, run.long_run
        strategies, fishes = run.strategies, run.dataset["catch_kg"].any(["replicate", "year"])
        self.deciding = {name: _deciding_objective(run, name) for name in strategies}
        self.fishing = [name for name, does in zip(strategies, fishes.values, strict=True) if does]
        self.viable = [name for name in self.fishing if self.deciding[name].meets]
        self.contest = Contest.among(self.viable, self.long_run) if self.viable else None
        nearest = max(self.fishing or strategies, key=lambda name: self.deciding[name].margin)
        self.leader = self.contest.leader if self.contest else nearest
        self.aim = "the objectives" if len(run.objectives) > len(strategies) else "the objective"

    def comparison(self) -> list[str]:
        name, catch, contest = quoted(self.leader), self._catch_text(self.leader), self.contest
        if len(self.deciding) == 1:
            verb = "meets" if self.deciding[self.leader].meets else "misses"
            return [f"{name} {verb} {self.aim}, and lands {catch}."]
        if not self.fishing:
            return ["No strategy lands any catch."]
        if contest is None:
            return [
                f"No strategy that fishes meets {self.aim}.",
                "To find how hard each could fish and still do so, use spatialfish tune.",
            ]
        if len(self.viable) == 1:
            headline = (
                f"{name} is the only strategy that fishes and meets {self.aim}: it lands {catch}."
            )
            rates = "Others might meet it at other harvest rates, which spatialfish tune finds."
            return [headline, rates] if len(self.fishing) > 1 else [headline]
        doubtful = [
            each
            for each in contest.ties
            if self.long_run.catch_change(each, self.leader).half > _WIDEST_TIE
        ]
        if doubtful:
            return [
                f"{name} lands {catch}, but these replicates are too few to tell it from "
                f"{names(doubtful)}.",
                "To compare them, give more --replicates, and enough --years for the stock to "
                "settle.",
            ]
        if contest.rival is not None:
            return self._trade_off(contest.ties, contest.rival)
        if len(contest.ties) > 1:
            return [f"{names(contest.ties)} tie on catch, at about {catch}.", self._tie(contest)]
        return [
            f"Of the strategies that meet {self.aim}, {name} lands the most, {catch}, and leaves "
            "no less spawning biomass than the others."
        ]

    def on_objectives(self) -> str:
        """Which strategies meet the objectives, and how certain that is."""
        goal, replicates = self.deciding[self.leader], self.run.dataset.sizes["replicate"]
        opening = f"{self.aim.capitalize()} {'are' if self.aim.endswith('s') else 'is'}"
        if not self.run.settings["objective"]:
            opening = "The scenario sets no objective, so the default is"
        nearest = ", which comes nearest," * (not self.viable and len(self.fishing) > 1)
        kept = (
            f"{quoted(self.leader)}{nearest} kept to {'them' if self.aim.endswith('s') else 'it'} "
            f"in {round(goal.achieved * replicates):,} of {replicates:,}"
        )
        if replicates == 1:
            kept += " (one future says nothing of chance)"
        elif not self._is_clear(self.leader) and goal.probability < 1:
            needed = replicates_needed(goal.probability)
            more = f"at least {needed:,}" if needed > replicates else "more"
            kept += f" (to be sure, simulate {more})"
        failing = [name for name in self.fishing if name not in (*self.viable, self.leader)]
        for is_clear, doubt in ((True, ""), (False, " by no more than chance")):
            if some := [n for n in failing if (self._is_clear(n) or replicates == 1) == is_clear]:
                kept += f", and {names(some)} fell short{doubt}"
        return f"{opening} {aims_text(self.run)}; {kept}."

    def _tie(self, contest: Contest) -> str:
        long_run, leader = self.long_run, self.leader
        lowest = min(contest.ties, key=lambda name: long_run.stock_change(name, leader).mean)
        if (gap := long_run.stock_change(leader, lowest)).exceeds(_LEAST_STOCK_GAP):
            return (
                f"Of those, {quoted(leader)} leaves the most spawning biomass, by "
                f"{points(gap.mean)}; to compare them at equal risk, use spatialfish tune."
            )
        return "They leave about the same spawning biomass too."

    def _trade_off(self, ties: Sequence[str], rival: str) -> list[str]:
        long_run, leader, catch = self.long_run, self.leader, self._catch_text(self.leader)
        more, less = long_run.catch_change(leader, rival), long_run.stock_change(leader, rival)
        gap = f"{abs(more.mean):.1%} more than {quoted(rival)}"
        lower = f"spawning biomass {points(less.mean)} lower"
        headline = f"{quoted(leader)} lands {catch}, {gap}, but leaves {lower}, so it is"
        if len(ties) > 1:
            headline = f"{names(ties)} tie at {catch}, {gap}, but leave {lower}, so they are"
        equal = long_run.change_at_equal_stock(leader, rival)
        estimate = f"At equal stock the gain would be about {equal:+z.1%}"
        if np.isnan(equal):
            estimate = "They lie at different points of the trade-off between catch and stock"
        elif abs(equal) <= _SAME_TRADE_OFF:
            estimate = f"That is only harder fishing: {estimate[0].lower()}{estimate[1:]}"
        return [
            f"{headline} not shown to be better.",
            f"{estimate}; to compare strategies at equal risk, use spatialfish tune.",
        ]

    def _is_clear(self, strategy: str) -> bool:
        goal = self.deciding[strategy]
        return bool(goal.margin >= 0 if goal.meets else goal.margin < 0)

    def _catch_text(self, strategy: str) -> str:
        catch_kg = self.long_run.mean_catch_kg(strategy)
        return f"{weight_text(catch_kg)} a year" if catch_kg else "nothing"


def _deciding_objective(run: Details, strategy: str) -> Any:
    """The objective that a strategy misses most clearly, or else meets most narrowly."""
    goals = run.objectives[run.objectives["strategy"] == strategy]
    missed = goals[~goals["meets"]]
    bound = missed["upper"] if len(missed) else goals["lower"]
    goals = goals.assign(margin=bound - goals["probability"])
    return goals.loc[goals["margin"].idxmin()]


def _with_range(values: np.ndarray) -> str:
    mean, low, high = map(rounded, (values.mean(), *np.quantile(values, [0.05, 0.95])))
    return mean if low == high else f"{mean} ({low}-{high})"
