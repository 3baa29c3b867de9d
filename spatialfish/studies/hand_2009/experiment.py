"""Constant catches of 0-16% of the first biomass, beside what the field experiments found."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from spatialfish.report.style import new_figure
from spatialfish.results.results import Results
from spatialfish.scenario.loader import load_scenario
from spatialfish.studies.study import Findings, Row, Runner

_FISHED, _PROJECTED = (0, 2, 4, 8, 16), (4.2, 6.7, 14)  # per cent of the first biomass, a year
_SITE, _SITE_AREA, _WHOLE = "one site", "4", "whole coast"
_EXPERIMENT_YEARS, _PROJECTED_YEARS = 9, 75
_LOWEST = (28, 46)  # per cent of unfished: the range of the four experiments' medians
_SETTLES = {4.2: (75, 85), 6.7: (60, 80)}
_FIELD = "A check, not fitted. Published is the middle of the range over the field experiments."
_PROJECTION = (
    "A check, not fitted. Published is the middle of the range that the study projects from three "
    "of its four experiments. Those were sites of 10 km."
)


def rerun(runner: Runner) -> Findings:
    scenario, rates = load_scenario("hand-2009/experiment"), sorted(_FISHED + _PROJECTED)
    cases = [scenario.with_changes({"strategy.*.limit.harvest_rate": r / 100}) for r in rates]
    runs = zip(rates, runner.run(cases, "Experimental fishery"), strict=True)
    table = pd.concat([_course(results).assign(harvest_percent=rate) for rate, results in runs])
    return Findings(list(_rows(table)), {"experiment": _draw(table)}, {"experiment": table})


def _course(results: Results) -> pd.DataFrame:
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
    courses = table.set_index(["fished", "harvest_percent", "years_fished"])
    biomass, catch_kg = courses["biomass_percent"], courses["catch_kg"]
    quantity = "Biomass of one site after nine years at 16% (% of unfished)"
    yield _in_range(quantity, _LOWEST, biomass[_SITE, 16, _EXPERIMENT_YEARS], _FIELD)
    for fished in (_SITE, _WHOLE):
        for rate, ends in _SETTLES.items():
            quantity = f"Biomass of {fished} after 75 years at {rate}% (% of unfished)"
            yield _in_range(quantity, ends, biomass[fished, rate, _PROJECTED_YEARS], _PROJECTION)
        for rate in (14, 16):
            kept = catch_kg[fished, rate, _PROJECTED_YEARS] > 0.99 * catch_kg[fished, rate, 0]
            yield Row(f"Whether {fished} sustains {rate}% (1 is yes)", 0, float(kept), 0)


def _in_range(quantity: str, ends: tuple[int, int], simulated: float, note: str) -> Row:
    low, high = ends
    return Row(quantity, (low + high) / 2, simulated, (high - low) / 2, note=note)


def _draw(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, size=(10, 3.8), sharey=True)
    for axes, (title, fished, rates, years, ranges) in zip(
        panels,
        (
            ("The experiment, on one site", _SITE, _FISHED, _EXPERIMENT_YEARS, {16: _LOWEST}),
            ("75 years, on one site", _SITE, _PROJECTED, _PROJECTED_YEARS, _SETTLES),
            ("75 years, on the whole coast", _WHOLE, _PROJECTED, _PROJECTED_YEARS, _SETTLES),
        ),
        strict=True,
    ):
        shown = table[(table["fished"] == fished) & (table["years_fished"] <= years)]
        shades = {}
        for rate in rates:
            course = shown[shown["harvest_percent"] == rate]
            (line,) = axes.plot(course["years_fished"], course["biomass_percent"], label=f"{rate}%")
            shades[rate] = line.get_color()
        for place, (rate, ends) in enumerate(ranges.items()):
            axes.plot([years * (1.04 + 0.04 * place)] * 2, ends, color=shades[rate], linewidth=5)
        axes.set_title(title, fontsize="medium")
        axes.legend(frameon=False, loc="lower left", fontsize="small")
    panels[0].set(ylabel="Biomass (% of unfished)", ylim=(0, 105))
    figure.supxlabel("Years fished. Bars are the study's ranges.", fontsize="medium")
    return figure
