"""The number of insurance (spare) units that a rotation needs to keep a unit open every year."""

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
from spatialfish.report.style import GREY, colour, new_figure, plain_text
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
    """The spare units that each trial needed. A trial is a replicate or a bootstrap sample.

    ``spares`` is [trial, year]: the position, from 1, of the spare unit that opened. It is 0 where
    a primary unit opened, and infinite where nothing did. A run with fewer spares is identical
    until it first needs one that it lacks, so one run gives the risk for every count.
    """

    spares: Floats
    most: int  # the largest count of spare units whose risk the trials can give

    @property
    def by_trial(self) -> Floats:
        return self.spares.max(axis=1)

    def use(self) -> dict[str, float]:
        """Quantiles of the spare units used, and the share of years with no primary unit open.

        A quantile is NaN where more spare units were needed than the trials had.
        """
        counts = np.quantile(self.by_trial, [0.5, 0.95, 1], method="inverted_cdf")
        median, q95, most = np.where(np.isfinite(counts), counts, np.nan)
        years = (self.spares > 0).mean()
        return {"used_median": median, "used_q95": q95, "used_most": most, "year_fraction": years}

    def risks(self) -> pd.DataFrame:
        """For each count of spare units, the chance of ever having a year with nothing open."""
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
    """Find the fewest insurance (spare) units that keep some unit open in every year.

    An insurance unit opens only in a year when no primary unit does. The primary units stay as they
    are. There are two methods. ``live`` simulates the scenario's populations, and can count up to
    the strategy's ``insurance_units``. ``bootstrap`` follows Humble (2005): each unit draws its
    rests independently from the simulated cycle lengths, so it can count any number, but it misses
    bad years that units share.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    out
        The folder to write. By default nothing is written.
    risk
        The accepted chance, between 0 and 1, of any year with nothing open in the whole run.
    strategy
        The name of the strategy. By default, all that have insurance units, or else all that rest
        their units.
    replicates, years, seed
        Replace the scenario's own.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    threads
        How many to use. By default, one for each core.
    progress
        Whether to show a progress bar.
    overwrite
        Whether to replace earlier results in ``out``.

    Returns
    -------
    Findings
        ``insurance`` has the units needed, with a row for each strategy and method. ``risk`` has
        the risk for every count of insurance units.

    Examples
    --------
    Two primary units that open every fourth year leave two years in four to cover:

    >>> import spatialfish
    >>> opening = {"rule": "rotation", "period": 4, "insurance_units": 3}
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 5, "segment_length_m": 1000},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.2},
    ...     "strategy": [{"name": "rotation", "units": {"count": 5}, "opening": opening}],
    ... }
    >>> found = spatialfish.insurance(scenario, years=12, replicates=80)
    >>> found["insurance"][["method", "primary_units", "insurance_units_needed"]]
          method  primary_units  insurance_units_needed
    0       live              2                       2
    1  bootstrap              2                       2
    """
    if not 0 < risk < 1:
        raise InputError(f"risk is {risk:g}. Give a chance between 0 and 1, such as 0.05 for 5%.")
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    check_free(out, overwrite=overwrite, inputs=input_files(loaded))
    answers, curves = [], []
    with collected_warnings() as warnings, open_workers(threads) as workers:
        wanted = _strategies_to_run(loaded, strategy)
        _check_precision(loaded.settings.replicates, risk)
        evaluator = Evaluator(workers, progress=progress)
        (outcome,) = evaluator.outcomes([loaded.only(wanted)], "Simulating")
        results = results_of(outcome)
        for plan in outcome.experiment.plans:
            for method, needs in _needs_by_method(openings(results, plan), plan):
                labels = {"strategy": plan.name, "method": method}
                answers.append(labels | _units_needed(needs, risk, plan))
                curves.append(needs.risks().assign(**labels))
    table = pd.DataFrame(answers).astype({"insurance_units_needed": "Int64"})
    risks = pd.concat(curves).set_index(["strategy", "method"]).reset_index()
    figure = partial(_risk_figure, risks, risk, loaded.settings.years)
    tables, caveats = {"insurance": table, "risk": risks}, details(results).caveats
    found = Findings(tables, warnings + caveat_warnings(caveats), caveat_sentence(caveats))
    return write_findings(found, {"risk": figure}, out, overwrite)


def live_needs(opened: Bools, insurance: Ints) -> Needs:
    """``opened`` is [replicate, year, unit], and ``insurance`` lists the spare units in order."""
    place = np.zeros(opened.shape[2])
    place[insurance] = np.arange(1, len(insurance) + 1)
    return Needs(np.where(opened, place, np.inf).min(axis=2), len(insurance))


def last_two_openings(opened: Bools) -> tuple[Ints, Ints]:
    """Indices of the last two openings on the last (year) axis; -1 where there is none."""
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
    """Humble's (2005) bootstrap: after each opening, a unit draws its rest from ``cycles``.

    Units have no populations. The primary units first open in ``first_years``, counted from 1.
    Spare units never run out.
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


def openings(results: Results, plan: Plan) -> Bools:
    """Whether each of the strategy's units opened, as [replicate, managed year, unit]."""
    managed = slice(plan.policy.first_year, None)
    opened = results.dataset["unit_open"].sel(strategy=plan.name, year=managed).to_numpy()
    return opened[..., : len(plan.policy.unit_names)] > 0


def _needs_by_method(opened: Bools, plan: Plan) -> Iterator[tuple[str, Needs]]:
    """The bootstrap resamples the last cycles of the simulated primary units that ever opened."""
    yield "live", live_needs(opened, plan.policy.insurance)
    primary = np.delete(opened, plan.policy.insurance, axis=2).transpose(2, 0, 1)
    primary = primary[primary.any(axis=(1, 2))]  # [unit, replicate, year]
    if len(primary):
        cycles, first_years = last_cycles(primary).ravel(), primary.any(axis=1).argmax(axis=1) + 1
        needs = bootstrap_needs(cycles, first_years, years=opened.shape[1], seed=plan.seed)
        yield "bootstrap", needs


def _strategies_to_run(scenario: Scenario, name: str | None) -> list[str]:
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


def _units_needed(needs: Needs, risk: float, plan: Plan) -> dict[str, Any]:
    """The smallest count within ``risk``. If none is enough, the risk is that of the largest."""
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


def _risk_figure(risks: pd.DataFrame, wanted: float, years: int) -> Figure:
    figure, (axes,) = new_figure()
    names = list(risks["strategy"].unique())
    for (name, method), curve in risks.groupby(["strategy", "method"], sort=False):
        count, shade = curve["insurance_units"], colour(names.index(name))
        label = plain_text(f"{name}, {method}")
        axes.plot(count, curve["risk"], _LINES[str(method)], color=shade, ms=4, label=label)
        axes.fill_between(count, curve["risk_lower"], curve["risk_upper"], color=shade, alpha=0.15)
    axes.axhline(wanted, color=GREY, linestyle=":", label=f"{100 * wanted:g}% risk")
    axes.set(
        xlabel="Insurance units", ylabel=f"Chance of a year with nothing open in {years} years"
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)
    return figure
