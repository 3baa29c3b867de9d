"""How many spare units keep something open every year, at a chosen risk?"""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from spatialfish.analysis.delivery import deliver
from spatialfish.analysis.insurance_needs import Needs, bootstrap_needs, last_cycles, live_needs
from spatialfish.arrays import Bools
from spatialfish.engine.plan import Plan
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, collected_warnings, suggestion, warn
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
    return deliver(found, {"risk": figure}, out, overwrite)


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
