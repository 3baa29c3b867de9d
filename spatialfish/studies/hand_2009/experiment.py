"""Constant catches of 0-16% of the initial biomass, compared with the experimental fisheries."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialfish.report.style import new_figure
from spatialfish.results.results import Results
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import load_scenario
from spatialfish.studies.study import Rerun, Row

_FISHED_RATES, _PROJECTED_RATES = (
    (0, 2, 4, 8, 16),
    (4.2, 6.7, 14),
)  # per cent of the initial biomass, a year
_SITE, _SITE_AREA, _WHOLE = "one site", "4", "whole coast"
_EXPERIMENT_YEARS, _PROJECTED_YEARS = 9, 75
_LOWEST = (28, 46)  # per cent of unfished: the range of the four experiments' medians
_PROJECTED_RANGES = {4.2: (75, 85), 6.7: (60, 80)}  # per cent of unfished, by harvest rate
_FIELD = "A check, not fitted. Published is the middle of the range over the field experiments."
_PROJECTION = (
    "A check, not fitted. Published is the middle of the range that the study projects from three "
    "of its four experiments. Those were sites of 10 km."
)
_RESCUED = "Larvae from the unfished shore hold the simulated site up."


def rerun(evaluator: Evaluator) -> Rerun:
    scenario, rates = (
        load_scenario("hand-2009/experiment"),
        sorted(_FISHED_RATES + _PROJECTED_RATES),
    )
    cases = [scenario.with_changes({"strategy.*.limit.harvest_rate": r / 100}) for r in rates]
    runs = zip(rates, evaluator.results(cases, "Experimental fishery"), strict=True)
    table = pd.concat([_trajectory(results).assign(harvest_percent=rate) for rate, results in runs])
    return Rerun(list(_rows(table)), {"experiment": _draw(table)}, {"experiment": table})


def _trajectory(results: Results) -> pd.DataFrame:
    """The fished shore's biomass and catch, year by year."""
    data = results.dataset.mean("replicate")
    site = data.sel(strategy=_SITE)
    site = site.isel(unit=site["unit_name"].to_numpy().tolist().index(_SITE_AREA))
    biomass = {
        _SITE: site["unit_density_per_m"] * site["unit_mean_mass_g"],
        _WHOLE: data["biomass_fraction"].sel(strategy=_WHOLE),
    }
    return pd.concat(
        pd.DataFrame(
            {
                "fished": name,
                "years_fished": range(len(values)),
                "biomass_percent": 100 * values / values[0],
                "catch_kg": data["catch_kg"].sel(strategy=name),
            }
        )
        for name, values in biomass.items()
    )


def _rows(table: pd.DataFrame) -> Iterator[Row]:
    trajectories = table.set_index(["fished", "harvest_percent", "years_fished"])
    biomass, catch_kg = trajectories["biomass_percent"], trajectories["catch_kg"]
    quantity = "Biomass of one site after nine years at 16% (% of unfished)"
    yield _in_range(quantity, _LOWEST, biomass[_SITE, 16, _EXPERIMENT_YEARS], _FIELD)
    for fished in (_SITE, _WHOLE):
        for rate, ends in _PROJECTED_RANGES.items():
            quantity = f"Biomass of {fished} after 75 years at {rate}% (% of unfished)"
            yield _in_range(quantity, ends, biomass[fished, rate, _PROJECTED_YEARS], _PROJECTION)
        for rate in (14, 16):
            kept = catch_kg[fished, rate, _PROJECTED_YEARS] > 0.99 * catch_kg[fished, rate, 0]
            quantity = f"Whether {fished} sustains {rate}% (1 is yes)"
            yield Row(quantity, 0, float(kept), 0, note=_RESCUED * (fished == _SITE))


def _in_range(quantity: str, ends: tuple[int, int], simulated: float, note: str) -> Row:
    low, high = ends
    return Row(quantity, (low + high) / 2, simulated, (high - low) / 2, note=note)


def _draw(table: pd.DataFrame) -> Figure:
    figure, (short, site, whole) = new_figure(1, 3, size=(10, 3.8), sharey=True)
    experiment = table[table["years_fished"] <= _EXPERIMENT_YEARS]
    _draw_trajectories(
        short, experiment[experiment["fished"] == _SITE], _FISHED_RATES, {16: _LOWEST}
    )
    short.set(title="The experiment, on one site", ylabel="Biomass (% of unfished)", ylim=(0, 105))
    for axes, fished in ((site, _SITE), (whole, _WHOLE)):
        _draw_trajectories(
            axes, table[table["fished"] == fished], _PROJECTED_RATES, _PROJECTED_RANGES
        )
        axes.set(title=f"75 years, {fished}")
    figure.supxlabel("Years fished. Bars are the study's ranges.", fontsize="medium")
    return figure


def _draw_trajectories(
    axes: Axes, table: pd.DataFrame, rates: Sequence[float], ranges: Mapping[float, tuple[int, int]]
) -> None:
    x = float(table["years_fished"].max())
    for rate in rates:
        trajectory = table[table["harvest_percent"] == rate]
        (line,) = axes.plot(
            trajectory["years_fished"], trajectory["biomass_percent"], label=f"{rate}%"
        )
        if rate in ranges:
            x *= 1.04
            axes.plot([x, x], ranges[rate], color=line.get_color(), lw=5, solid_capstyle="butt")
    axes.legend(frameon=False, loc="lower left", fontsize="small")
