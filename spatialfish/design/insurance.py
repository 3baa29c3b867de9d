"""``insurance``: how many spare units keep something open every year, at a chosen risk."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.engine.plan import Plan
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, collected_warnings, suggestion, warn
from spatialfish.randomness import Streams
from spatialfish.report.output import write_findings
from spatialfish.report.style import GREY, colour, new_figure, plain
from spatialfish.results.caveats import caveat_sentence, caveat_warnings
from spatialfish.results.comparison import wilson_interval
from spatialfish.results.findings import Findings
from spatialfish.results.results import Results, details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.runner import results_of
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.storage.folders import check_free

_LINES = {"live": "o-", "bootstrap": "s--"}


@dataclass(frozen=True, eq=False)
class Needs:
    """``spares`` is [trial, year]: how far down the list of spare units each year had to go.

    It is 0 where a primary unit opened, and infinite where nothing did. A run with fewer spares is
    the same until it first needs one that it lacks, so one run gives the risk for every count.
    """

    spares: Floats
    most: int  # the largest count of spare units that the trials speak for

    @property
    def by_trial(self) -> Floats:
        return self.spares.max(axis=1)

    def use(self) -> dict[str, float]:
        """The spare units that trials needed, and the share of years with no primary unit open.

        A count is NaN where it is more than the trials had.
        """
        counts = np.quantile(self.by_trial, [0.5, 0.95, 1], method="inverted_cdf")
        median, q95, most = np.where(np.isfinite(counts), counts, np.nan)
        years = (self.spares > 0).mean()
        return {"used_median": median, "used_q95": q95, "used_most": most, "year_fraction": years}

    def risks(self) -> pd.DataFrame:
        """For each count, the chance of ever having a year with nothing open."""
        counts = np.arange(self.most + 1)
        risk = (self.by_trial > counts[:, None]).mean(axis=1)
        lower, upper = np.transpose([wilson_interval(each, len(self.spares)) for each in risk])
        shut = [(self.spares > count).mean() for count in counts]
        return pd.DataFrame(
            {
                "insurance_units": counts,
                "risk": risk,
                "risk_lower": lower,
                "risk_upper": upper,
                "years_nothing_open_fraction": shut,
            }
        )


def live_needs(opened: Bools, insurance: Ints) -> Needs:
    """``opened`` is [replicate, year, unit], and ``insurance`` lists the spare units in order."""
    place = np.zeros(opened.shape[2])
    place[insurance] = np.arange(1, len(insurance) + 1)
    return Needs(np.where(opened, place, np.inf).min(axis=2), len(insurance))


def last_two_openings(opened: Bools) -> tuple[Ints, Ints]:
    """Their positions along the last axis, which is years; -1 where there is no such opening."""
    years = np.arange(opened.shape[-1])
    last = np.where(opened, years, -1).max(axis=-1)
    return np.where(opened & (years < last[..., None]), years, -1).max(axis=-1), last


def last_cycles(opened: Bools) -> Ints:
    """The years between the last two openings, or the whole run if a unit never reopened."""
    before, last = last_two_openings(opened)
    return np.where(before < 0, opened.shape[-1], last - before)


def bootstrap_needs(
    cycles: Ints, first_years: Ints, *, years: int, seed: int, trials: int = 1000
) -> Needs:
    """Units have no populations: after each opening, a unit draws its rest from ``cycles``.

    The primary units first open in ``first_years``, counted from 1. Spare units never run out.
    """
    streams, rows = Streams(seed, range(1, trials + 1)), np.arange(trials)
    due = np.tile(first_years, (trials, 1))
    ready = np.zeros((trials, cycles.max()), np.int64)  # no more than this can be resting at once
    spares = np.zeros((trials, years))
    for year in range(1, years + 1):
        draws = streams.uniforms(year, "cycle lengths", len(first_years) + 1)
        rested = year + cycles[(draws * len(cycles)).astype(np.int64)]
        opens = due == year
        due = np.where(opens, rested[:, 1:], due)
        short = rows[~opens.any(axis=1)]
        spare = (ready[short] <= year).argmax(axis=1)
        ready[short, spare] = rested[short, 0]
        spares[short, year - 1] = spare + 1
    return Needs(spares, int(spares.max()))


def insurance(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    risk: float = 0.05,
    strategy: str | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> Findings:
    """The fewest spare units that keep the chance of any year with nothing open to ``risk``.

    It answers from the live populations, up to the strategy's ``insurance_units``, and by Humble's
    (2005) bootstrap of cycle lengths. The primary units stay as they are. The tables are
    ``insurance``, a row for each strategy and method, and ``risk``, a row for each count too.

    >>> insurance("humble-2005/insurance", risk=0.05)["insurance"]  # doctest: +SKIP
    """
    if not 0 < risk < 1:
        raise InputError(f"risk is {risk:g}. Give a chance between 0 and 1, such as 0.05 for 5%.")
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    check_free(out, overwrite=overwrite, inputs=input_files(loaded))
    answers, curves = [], []
    with collected_warnings() as warnings, open_workers(threads) as workers:
        wanted = _wanted(loaded, strategy)
        _check_precision(loaded.settings.replicates, risk)
        evaluator = Evaluator(workers, progress=progress)
        (outcome,) = evaluator.outcomes([loaded.only(wanted)], "Simulating")
        results = results_of(outcome)
        for plan in outcome.experiment.plans:
            for method, needs in _both_ways(openings(results, plan), plan):
                labels = {"strategy": plan.name, "method": method}
                answers.append(labels | _answer(needs, risk, plan))
                curves.append(needs.risks().assign(**labels))
    table = pd.DataFrame(answers).astype({"insurance_units_needed": "Int64"})
    risks = pd.concat(curves).set_index(["strategy", "method"]).reset_index()
    figure = partial(_draw, risks, risk, loaded.settings.years)
    tables, caveats = {"insurance": table, "risk": risks}, details(results).caveats
    found = Findings(tables, warnings + caveat_warnings(caveats), caveat_sentence(caveats))
    return write_findings(found, {"risk": figure}, out, overwrite)


def openings(results: Results, plan: Plan) -> Bools:
    """[replicate, year, unit], for this strategy's own units and the years that it manages."""
    managed = slice(plan.policy.first_year, None)
    opened = results.dataset["unit_open"].sel(strategy=plan.name, year=managed).to_numpy()
    return opened[..., : len(plan.policy.unit_names)] > 0


def _both_ways(opened: Bools, plan: Plan) -> Iterator[tuple[str, Needs]]:
    """The bootstrap draws on the last cycles of the live primary units that ever opened."""
    yield "live", live_needs(opened, plan.policy.insurance)
    primary = np.delete(opened, plan.policy.insurance, axis=2).transpose(2, 0, 1)
    primary = primary[primary.any(axis=(1, 2))]  # [unit, replicate, year]
    if len(primary):
        cycles, first_years = last_cycles(primary).ravel(), primary.any(axis=1).argmax(axis=1) + 1
        needs = bootstrap_needs(cycles, first_years, years=opened.shape[1], seed=plan.seed)
        yield "bootstrap", needs


def _wanted(scenario: Scenario, name: str | None) -> list[str]:
    """The strategy named, or those with insurance units, or else all that ever rest a unit."""
    rules = {each.name: each.opening for each in scenario.settings.strategy}
    if name is not None and name not in rules:
        raise InputError(f"{scenario.source} has no strategy '{name}'. {suggestion(name, rules)}")
    insured = [each for each, opening in rules.items() if opening.insurance_units]
    resting = [each for each, opening in rules.items() if opening.rule not in ("always", "never")]
    if not (wanted := [name] if name is not None else insured or resting):
        raise InputError(
            f"{scenario.source} has no strategy that rests its units. Give one an opening of "
            "rotation, when-ready or then-adjust, with insurance_units."
        )
    return wanted


def _check_precision(replicates: int, risk: float) -> None:
    if (floor := wilson_interval(0, replicates)[1]) > risk:
        warn(
            f"With {replicates} replicates, even no failure at all leaves a risk of up to "
            f"{floor:.1%}. To show that it is under {100 * risk:g}%, give --replicates "
            f"{int(np.ceil(4 / risk)):d} or more."
        )


def _answer(needs: Needs, risk: float, plan: Plan) -> dict[str, Any]:
    """Where no count is enough, the risk is that of the largest."""
    risks = needs.risks()
    enough = risks[risks["risk"] <= risk]
    row = enough.iloc[0] if len(enough) else risks.iloc[-1]
    if not len(enough):
        warn(
            f"Strategy '{plan.name}': with its {needs.most} insurance units, {row['risk']:.0%} of "
            "replicates still had a year with nothing open. For a live answer, add units to the "
            "coast and raise opening.insurance_units. If units share their bad years, even "
            "unfished ones can all be under a threshold at once, and only a lower one will help."
        )
    return {
        "primary_units": len(plan.policy.unit_names) - len(plan.policy.insurance),
        "insurance_units_needed": int(row["insurance_units"]) if len(enough) else None,
        **row[["risk", "risk_lower", "risk_upper"]],
        **needs.use(),
    }


def _draw(risks: pd.DataFrame, wanted: float, years: int) -> Figure:
    figure, (axes,) = new_figure()
    names = list(risks["strategy"].unique())
    for (name, method), curve in risks.groupby(["strategy", "method"], sort=False):
        count, tint = curve["insurance_units"], colour(names.index(name))
        label = plain(f"{name}, {method}")
        axes.plot(count, curve["risk"], _LINES[str(method)], color=tint, ms=4, label=label)
        axes.fill_between(count, curve["risk_lower"], curve["risk_upper"], color=tint, alpha=0.15)
    axes.axhline(wanted, color=GREY, linestyle=":", label=f"{100 * wanted:g}% risk")
    axes.set(
        xlabel="Insurance units", ylabel=f"Chance of a year with nothing open in {years} years"
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)
    return figure
