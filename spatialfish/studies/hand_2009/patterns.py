"""The study's harvest patterns, compared with the default divers' and with random fishing."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.field_data.patterns.dives import REVISITS, Dives
from spatialfish.fitting.calibration_targets import read_observed
from spatialfish.report.style import GREY, INK, colour, new_figure
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.loader import Scenario, load_scenario
from spatialfish.scenario.shipped import SCENARIOS
from spatialfish.studies.hand_2009.logbooks import run_logged
from spatialfish.studies.study import Rerun, Row

_NO_PREFERENCES = {
    "fleet.ground_km": 0,
    "fleet.repeat_odds": 1.15,  # as they don't overlap on a shared ground
    "fleet.habit": 0,
    "fleet.tips": 0,
    "fleet.density_preference": 0,
    "fleet.give_up_density_per_m": 0,
    "fleet.travel_scale_km": 1e6,
    "fleet.exposure_preference": dict.fromkeys(EXPOSURES, 1),
}
_YEARS = ("1", "2", "3", "4", "5 or more")
_FITTED = "The divers' defaults were fitted to this, so it is no test of them."
_SET = "The liking for each exposure class was set from the study's words, which give no figure."
_EARLY = "The study gives no yearly quotas. That of 2000 is assumed, and may be too high."
_RANDOM = (
    "Each metre has the same chance of being fished in a year as under the simulated divers. The "
    "independent value is for a chance of 5.4% in every year."
)
_GRID = "Not fitted. A grid stands in for the subareas."
_FITTED_ELSEWHERE = (
    "The divers' defaults were fitted to this, on the real subareas. Here a grid stands in for "
    "them."
)
_INDIFFERENT = (
    "Simulated with no grounds, no memory, and no liking for density, shelter or nearness."
)
_TOO_KEEN = "Fitted together with the row above, which pulls the other way."


def rerun(evaluator: Evaluator) -> Rerun:
    scenario = load_scenario("hand-2009/patterns")
    observed = read_observed(SCENARIOS / "hand-2009" / "observed-patterns.csv", "")
    logbooks = _logbooks(evaluator, scenario, "Harvest patterns")
    divers = mean_patterns(logbooks)
    yearly = pd.concat([dives.yearly for dives in logbooks]).groupby("year").mean()
    table = pd.DataFrame(
        {
            "observed": observed,
            "divers": divers,
            "no_likings": with_no_preferences(evaluator, scenario, divers["km_per_tonne"]),
            "at_random": at_random(logbooks),
        }
    )
    return Rerun(
        [
            *_shore_rows(observed, divers, yearly),
            *_area_rows(observed, logbooks, yearly),
            *_revisit_rows(table),
        ],
        {"patterns": _draw(table.loc[list(REVISITS)], yearly)},
        {"patterns": table.loc[divers.index].reset_index(names="pattern")},
    )


def mean_patterns(logbooks: Sequence[Dives]) -> pd.Series:
    return pd.DataFrame([dives.patterns() for dives in logbooks]).mean()


def at_random(logbooks: Sequence[Dives]) -> pd.Series:
    shares = np.mean([dives.revisits["share_if_random"] for dives in logbooks], axis=0)
    return pd.Series([*shares[:4], shares[4:].sum()], REVISITS)


def with_no_preferences(evaluator: Evaluator, scenario: Scenario, km_per_tonne: float) -> pd.Series:
    """The patterns of divers with no preferences, tuned to fish the same km per tonne."""
    rate = 0.1
    for _ in range(3):
        changes = _NO_PREFERENCES | {"fleet.dive_harvest_rate": rate}
        patterns = mean_patterns(_logbooks(evaluator, scenario.with_changes(changes), None))
        # The power is above 1 since length fished falls more slowly than the rate rises.
        rate *= (patterns["km_per_tonne"] / km_per_tonne) ** 1.5
    return patterns


def revisit_distance(observed: pd.Series, simulated: pd.Series) -> float:
    """The total variation distance between two splits of fished shore by years fished."""
    return float((observed - simulated)[list(REVISITS)].abs().sum() / 2)


def _logbooks(evaluator: Evaluator, scenario: Scenario, label: str | None) -> list[Dives]:
    logged = scenario.with_changes({"output.logbook_replicates": scenario.settings.replicates})
    return run_logged(evaluator, logged, label)[1]


def _shore_rows(observed: pd.Series, divers: pd.Series, yearly: pd.DataFrame) -> Iterator[Row]:
    fished, km_per_tonne = 100 * yearly["pdsh_total_open"], yearly["km_per_tonne"]
    yield Row("Shore fished in 2005 (%)", 7.7, fished[2005], 1.5, note=_FITTED)
    yield Row("Shore fished in an average year (%)", 5.4, fished.mean(), 1.5, note="Not fitted.")
    yield Row("Shore fished in 2000 (%)", 2.3, fished[2000], 1.5, note=_EARLY)
    yield Row("km per tonne in 2005, over 1998", 1, km_per_tonne[2005] / km_per_tonne[1998], 0.2)
    for quantity, name, scale, tolerance, note in (
        ("Undissolved over dissolved length", "overlap_ratio", 1, 0.3, _FITTED),
        ("Densest tenth never fished (%)", "dense_never_fished", 100, 15, _FITTED),
        ("Density on fished shore, over the rest", "density_fished_over_rest", 1, 0.3, _TOO_KEEN),
    ):
        yield Row(quantity, scale * observed[name], scale * divers[name], tolerance, note=note)
    sheltered = 100 * (divers["effort_protected"] + divers["effort_semi_protected"])
    quantity = "Effort on protected and semi-protected shore (%)"
    yield Row(quantity, math.nan, sheltered, math.nan, note=_SET)


def _area_rows(
    observed: pd.Series, logbooks: Sequence[Dives], yearly: pd.DataFrame
) -> Iterator[Row]:
    """The other three forms of the proportion fished, and the concentration behind them."""
    for quantity, form, published, tolerance in (
        ("Shore fished in 2005, of the fished subareas (%)", "pdsh_total_fished", 10.4, 2),
        ("Mean share of a subarea fished in 2005 (%)", "pdsh_mean_open", 8.0, 1.5),
        ("The same, of the fished subareas (%)", "pdsh_mean_fished", 13.6, 3.5),
    ):
        yield Row(quantity, published, 100 * yearly[form][2005], tolerance, note=_GRID)
    divers = mean_patterns(logbooks)
    for quantity, name in (
        ("Subareas unfished in a year (%)", "areas_unfished"),
        ("Subareas fished in all nine years (%)", "areas_fished_every_year"),
    ):
        yield Row(quantity, 100 * observed[name], 100 * divers[name], 10, note=_FITTED_ELSEWHERE)


def _revisit_rows(table: pd.DataFrame) -> Iterator[Row]:
    observed, divers = table["observed"], table["divers"]
    for name, years in zip(REVISITS, _YEARS, strict=True):
        quantity = f"Fished in {years} of nine years (% of shore ever fished)"
        yield Row(quantity, 100 * observed[name], 100 * divers[name], 5, note=_FITTED)
    quantity = "Distance from the observed split of years"
    yield Row(f"{quantity}: divers", 0, revisit_distance(observed, divers), 0.05, note=_FITTED)
    distance = revisit_distance(observed, table["no_likings"])
    yield Row(f"{quantity}: no likings", math.nan, distance, math.nan, note=_INDIFFERENT)
    distance = revisit_distance(observed, table["at_random"])
    yield Row(f"{quantity}: at random", math.nan, distance, math.nan, 0.18, _RANDOM)


def _draw(revisits: pd.DataFrame, yearly: pd.DataFrame) -> Figure:
    figure, (left, right) = new_figure(1, 2, size=(9, 3.6))
    labels = "Observed", "Simulated divers", "Divers with no likings", "At random"
    shades = INK, colour(0), colour(4), "#B5BAC0"
    for place, (label, shade) in enumerate(zip(labels, shades, strict=True)):
        x = np.arange(len(_YEARS)) + 0.21 * (place - 1.5)
        left.bar(x, 100 * revisits.iloc[:, place], 0.21, color=shade, label=label)
    left.set_xticks(range(len(_YEARS)), _YEARS)
    left.set(xlabel="Years fished, of nine", ylabel="Share of the shore ever fished (%)")
    left.legend(frameon=False)
    right.plot(100 * yearly["pdsh_total_open"], "o-", label="Simulated divers")
    right.plot([2000, 2005], [2.3, 7.7], "s", color=INK, label="Observed, least and most")
    right.axhline(5.4, color=GREY, linestyle=":", label="Observed mean")
    right.set(xlabel="Year", ylabel="Shore fished (%)", ylim=(0, 10))
    right.legend(frameon=False, loc="upper left")
    return figure
