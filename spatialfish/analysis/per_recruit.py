"""Per-recruit tables for any species: chosen points, whole curves, and their optima."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from spatialfish.analysis.delivery import deliver
from spatialfish.analysis.per_recruit_model import MORTALITIES, MOST_MORTALITY, Cohort, knife_edged
from spatialfish.analysis.species_patch import species_patch
from spatialfish.errors import InputError, collected_warnings, suggestion
from spatialfish.report.style import new_figure, plain
from spatialfish.results.findings import Findings
from spatialfish.scenario.loader import ScenarioSource, blaming
from spatialfish.scenario.schema import Settings
from spatialfish.storage.folders import check_free

PERIODS = (1, 3, 6, 9)
PATTERNS = ("none", "prerecruits", "all-ages")
LONGEST_PERIOD = 50
_OLDEST_ENTRY = 20


def per_recruit(
    species: ScenarioSource,
    *,
    out: str | Path | None = None,
    period: int | Sequence[int] = PERIODS,
    fishing_mortality: float | Sequence[float] | None = None,
    indirect: str | None = None,
    indirect_ratio: float | None = None,
    strategy: str | None = None,
    changes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Findings:
    """Yield and spawning biomass for each recruit, for a preset or a scenario's species and gear.

    ``fishing_mortality`` is the pulse in an open year. The tables are ``per_recruit`` (the values
    asked for, or else the whole curves), ``curves``, ``optima`` and ``entry_ages``.

    >>> found = per_recruit("sea-scallop", period=6, fishing_mortality=0.5, indirect="all-ages")
    >>> found["per_recruit"]["spawning_percent"].item() > 20
    True
    """
    check_free(out, overwrite=overwrite, inputs=[species])
    periods = _periods(period)
    asked = MORTALITIES if fishing_mortality is None else _mortalities(fishing_mortality)
    gear = _gear_changes(indirect, indirect_ratio)
    with collected_warnings() as warnings:
        scenario = species_patch(species, strategy=strategy, changes=changes)
        with blaming(scenario.source):
            cohort = Cohort.of(scenario.settings, **gear)
    if indirect_ratio and indirect is None and not cohort.injury.any():
        raise InputError(
            "indirect_ratio has no effect, as this gear injures no age. Add --indirect prerecruits "
            "or --indirect all-ages."
        )
    curves, optima = curve_table(cohort, periods, MORTALITIES), optima_table(cohort, periods)
    tables = {
        "per_recruit": curve_table(cohort, periods, asked),
        "curves": curves,
        "optima": optima,
        "entry_ages": entry_age_table(scenario.settings, periods, **gear),
    }
    figure = partial(_draw, curves, optima, scenario.settings.name)
    return deliver(Findings(tables, warnings), {"per_recruit": figure}, out, overwrite)


def curve_table(cohort: Cohort, periods: Sequence[int], mortalities: ArrayLike) -> pd.DataFrame:
    curves = (
        {
            "period": period,
            "fishing_mortality": mortalities,
            "yield_per_recruit_g": cohort.yield_g(period, mortalities),
            "spawning_percent": cohort.spawning_percent(period, mortalities),
        }
        for period in periods
    )
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def optima_table(cohort: Cohort, periods: Sequence[int]) -> pd.DataFrame:
    """A mortality is NaN if the curve doesn't reach it by the highest that is tried."""
    rows = (
        {
            "period": period,
            **_at_peak(cohort, period),
            "f_0_1": cohort.tenth_slope(period),
            "f_40_percent": cohort.leaving(period, 40),
            "f_20_percent": cohort.leaving(period, 20),
        }
        for period in periods
    )
    return pd.DataFrame(rows)


def entry_age_table(settings: Settings, periods: Sequence[int], **gear: object) -> pd.DataFrame:
    """The peak of the yield curve, if the gear took every available animal from each age."""
    ages = range(1, min(settings.species.max_age, _OLDEST_ENTRY) + 1)
    with collected_warnings(show=False):  # some of these ages can't be caught, as is to be expected
        cohorts = {age: knife_edged(settings, age, **gear) for age in ages}
    return pd.DataFrame(
        {"period": period, "entry_age": age, **_at_peak(cohort, period)}
        for period in periods
        for age, cohort in cohorts.items()
    )


def _at_peak(cohort: Cohort, period: int) -> dict[str, float]:
    peak = cohort.peak(period)
    return {
        "f_max": peak if 0 < peak < MOST_MORTALITY else np.nan,
        "yield_per_recruit_g": float(cohort.yield_g(period, peak)),
        "spawning_percent": float(cohort.spawning_percent(period, peak)),
    }


def _periods(given: int | Sequence[int]) -> list[int]:
    periods = np.ravel(given).tolist()
    if not periods or any(period not in range(1, LONGEST_PERIOD + 1) for period in periods):
        raise InputError(
            f"period is {given}. Give whole years from 1 (annual fishing) to {LONGEST_PERIOD}."
        )
    return list(dict.fromkeys(map(int, periods)))


def _mortalities(given: float | Sequence[float]) -> list[float]:
    mortalities = np.ravel(given).astype(float).tolist()
    if not mortalities or not all(0 <= each <= 100 for each in mortalities):
        raise InputError(
            f"fishing_mortality is {given}. Give the instantaneous rate in an open year, from 0 to "
            "100: for example, 0.69 takes half of the animals."
        )
    return mortalities


def _gear_changes(indirect: str | None, ratio: float | None) -> dict[str, object]:
    if indirect is not None and indirect not in PATTERNS:
        raise InputError(f"indirect can't be '{indirect}'. {suggestion(indirect, PATTERNS)}")
    if ratio is not None and not 0 <= ratio < math.inf:
        raise InputError(
            f"indirect_ratio is {ratio:g}. Give indirect mortality as a multiple of fishing "
            "mortality, of 0 or more."
        )
    given = {"indirect_mortality": indirect, "indirect_ratio": ratio}
    return {key: value for key, value in given.items() if value is not None}


def _draw(curves: pd.DataFrame, optima: pd.DataFrame, title: str) -> Figure:
    figure, (left, right) = new_figure(1, 2, size=(9.5, 4), sharex=True)
    reach = np.clip(2 * optima["f_max"].fillna(MOST_MORTALITY).max(), 1, MOST_MORTALITY)
    for period, curve in curves[curves["fishing_mortality"] <= reach].groupby("period"):
        label = "every year" if period == 1 else f"every {period} years"
        left.plot(curve["fishing_mortality"], curve["yield_per_recruit_g"], label=label)
        right.plot(curve["fishing_mortality"], curve["spawning_percent"])
    left.plot(optima["f_max"], optima["yield_per_recruit_g"], "k.", label="peak")
    left.set(ylabel="Yield per recruit (g)", ylim=(0, None), xlim=(0, reach))
    right.set(ylabel="Spawning biomass per recruit (% of unfished)", ylim=(0, 100))
    figure.legend(loc="outside right center", frameon=False)
    figure.supxlabel("Fishing mortality in an open year", fontsize="medium")
    figure.suptitle(plain(title))
    return figure
