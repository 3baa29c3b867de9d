"""Wilson, Prince and Lenihan (2010): a TAC for grass rockfish, referenced to a no-take MPA.

The independent values were computed by a separate program, written from the same equations, that
this project does not hold and a reader can't rerun.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.arrays import Floats
from spatialfish.report.style import GREY, colour, new_figure
from spatialfish.results.results import Results
from spatialfish.rules.decision_tree import DecisionTree
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import Scenario, load_scenario
from spatialfish.studies.study import Rerun, Row, Study

SCENARIO = "wilson-2010/rockfish"
NOISE_FREE = {"replicates": 1, "species.recruitment_sigma": 0, "survey.index_log_sd": 0}

_TOO_RISKY = "Not reproduced: the risk is several times the paper's, in the controls too."
_FITTED = "Rests on fitted choices, so agreement confirms nothing."
# Each performance measure's tolerance and note. "SPR" is egg output as a share of unfished. The
# wider tolerances were set after the choices marked as fitted had been made.
_MEASURES = {
    "catch change, %": (25.0, _FITTED),
    "mean SPR": (0.05, _FITTED),
    "years with SPR < 0.1, %": (1.0, _TOO_RISKY),
    "years with SPR < 0.2, %": (10.0, _FITTED),
    "years with B/B0 < 0.1, %": (0.5, _FITTED),
    "years with B/B0 < 0.2, %": (1.0, _TOO_RISKY),
}
# A row for each of the paper's eight scenarios, and a column for each of _MEASURES.
_PUBLISHED = [
    (91, 0.32, 1.42, 22.84, 0, 1.79),
    (147, 0.30, 1.82, 28.35, 0, 2.42),
    (100, 0.32, 1.70, 25.40, 0, 2.29),
    (0, 0.49, 0.43, 10.19, 0, 0.93),
    (39, 0.43, 0.99, 17.09, 0, 1.25),
    (69, 0.35, 1.85, 24.04, 0, 2.42),
    (32, 0.38, 1.67, 22.81, 0, 2.25),
    (0, 0.46, 0.47, 11.17, 0, 0.98),
]
_INDEPENDENT = [
    (77, 0.35, 3.9, 26.5, 0.1, 5.0),
    (132, 0.30, 4.9, 33.0, 0.1, 6.0),
    (93, 0.36, 4.1, 25.3, 0.1, 5.2),
    (0, 0.48, 4.1, 18.2, 0.1, 5.2),
    (35, 0.45, 3.2, 15.3, 0.1, 4.3),
    (64, 0.43, 3.7, 17.1, 0.1, 5.0),
    (28, 0.49, 3.5, 15.5, 0.1, 4.7),
    (0, 0.48, 4.0, 18.1, 0.1, 5.2),
]
_CONTROL = np.array([3, 3, 3, 3, 7, 7, 7, 7])  # the row of each scenario's constant-catch control

_GRID = {
    "target": (0.3, 0.4, 0.5, 0.6, 0.7),
    "responsiveness": (0.3, 0.6, 0.9),
    "response_years": (10.0, 40.0),
    "cut": (0.05, 0.1, 0.2),
}
_GRID_REPLICATES = 128


def rerun(evaluator: Evaluator) -> Rerun:
    base = load_scenario(SCENARIO)
    noisy, grid = evaluator.results([base, _grid_scenario(base)], "Wilson et al. 2010")
    frontier = pd.DataFrame(product(*_GRID.values()), columns=list(_GRID))
    frontier[["catch_kg", "mean_spr"]] = _catch_and_spr(grid)
    return Rerun(
        [*noise_free_rows(evaluator), *scenario_rows(noisy)],
        {"frontier": _draw_frontier(frontier, noisy), "trajectories": _draw_trajectories(noisy)},
        {"frontier": frontier},
    )


def noise_free_rows(evaluator: Evaluator) -> Iterator[Row]:
    """Deterministic values. The paper prints none, so only independent ones stand beside them."""
    scenario = load_scenario(SCENARIO, changes=NOISE_FREE)
    plan = evaluator.prepare(scenario).plans[0]
    targets, life = cast(DecisionTree, plan.policy.limit).targets, plan.population.life
    alive, length_cm = life.survivorship()[0], cast(Floats, life.length_mm)[0] / 10
    (results,) = evaluator.results([scenario])
    fished = results.dataset.sel(unit=1, replicate=1)
    catch_kg = fished["unit_catch_kg"].to_numpy()
    values = {
        "unfished eggs": (alive @ (life.maturity[0] * 0.12 * length_cm**4.09), 645_322),
        "unfished biomass": (alive @ life.mass_g[0], 2481.4),
        "unfished recruit biomass": (targets.unfished_g[0], 389.63),
        "unfished prime biomass": (targets.unfished_g[1], 726.82),
        "unfished old biomass": (targets.unfished_g[2], 567.46),
        "harvest rate for SPR 0.4": (targets.harvest_rate, 0.2673),
        "target old index": (targets.old_index, 0.05035),
        "target old share": (targets.old_share, 0.04659),
        "first limit": (catch_kg[0, 0], 54.72),
        "SPR in year 20": (fished["unit_egg_fraction"][0, 0], 0.1223),
        "B/B0 in year 20": (fished["unit_biomass_fraction"][0, 0], 0.2229),
    }
    for number, catches in ((1, (49.25, 40.65, 31.39)), (5, (49.25, 29.58, 13.30))):
        for year, catch in enumerate(catches, start=1):
            name = f"scenario {number}, catch in year {20 + year}"
            values[name] = (catch_kg[number - 1, year], catch)
    for name, (simulated, independent) in values.items():
        yield Row(f"noise-free: {name}", math.nan, float(simulated), independent / 200, independent)


def scenario_rows(results: Results) -> Iterator[Row]:
    fished = results.dataset.sel(unit=1)
    eggs, biomass = (fished[f"unit_{each}_fraction"].to_numpy() for each in ("egg", "biomass"))
    catch_kg, spr = _catch_and_spr(results).T
    change = 100 * (catch_kg / catch_kg[_CONTROL] - 1)
    risks = [100 * (each < low).mean(axis=(1, 2)) for each in (eggs, biomass) for low in (0.1, 0.2)]
    simulated = np.column_stack([change, spr, *risks])
    for at, (column, name) in product(range(len(_PUBLISHED)), enumerate(_MEASURES)):
        if column == 0 and _CONTROL[at] == at:
            continue
        tolerance, note = _MEASURES[name]
        if name == "mean SPR" and at + 1 in (6, 7):
            note = (
                "Not reproduced: with creep, caps and rarer decisions cost less than in the paper."
            )
        published, independent = _PUBLISHED[at][column], _INDEPENDENT[at][column]
        value = float(simulated[at, column])
        yield Row(f"scenario {at + 1}: {name}", published, value, tolerance, independent, note)

    trees, risk = np.arange(len(_CONTROL)) != _CONTROL, risks[1]
    riskier = risk > risk[_CONTROL]
    bolder = catch_kg[0] > catch_kg[4] and spr[0] < spr[4] and risk[0] > risk[4]
    yield Row("tree scenarios that out-catch their control", 6, (change[trees] > 0).sum(), 0, 6)
    yield Row("scenario 1 catches more than 5, at lower SPR and more risk", 1, float(bolder), 0, 1)
    note = "Not reproduced: they come out safer than their control."
    yield Row("scenarios 5-7 riskier than their control", 3, riskier[4:7].sum(), 0, 0, note)


def _catch_and_spr(results: Results) -> np.ndarray:
    """The fished population's mean catch and SPR, as [strategy, 2]."""
    means = results.dataset[["unit_catch_kg", "unit_egg_fraction"]].sel(unit=1)
    return means.mean(["replicate", "year"]).to_dataarray().to_numpy().T


def _grid_scenario(base: Scenario) -> Scenario:
    first = base.document["strategy"][0]
    limits = [first["limit"] | dict(zip(_GRID, at, strict=True)) for at in product(*_GRID.values())]
    strategies = [first | {"name": str(at), "limit": limit} for at, limit in enumerate(limits)]
    return base.with_changes({"strategy": strategies, "replicates": _GRID_REPLICATES})


def _draw_frontier(grid: pd.DataFrame, results: Results) -> Figure:
    figure, (axes,) = new_figure(size=(7.5, 4.8))
    for at, (target, rows) in enumerate(grid.groupby("target")):
        label = f"target {target}"
        axes.scatter(rows["mean_spr"], rows["catch_kg"], s=18, color=colour(at), label=label)
    by_spr = grid.sort_values("mean_spr", ascending=False)
    best = by_spr[by_spr["catch_kg"] == by_spr["catch_kg"].cummax()]
    axes.plot(best["mean_spr"], best["catch_kg"], color=GREY, linewidth=1, label="frontier")
    catch_kg, spr = _catch_and_spr(results)[:4].T
    axes.scatter(spr, catch_kg, marker="x", color="black", label="scenarios 1-4")
    for number, point in enumerate(zip(spr, catch_kg, strict=True), start=1):
        axes.annotate(str(number), point, xytext=(5, 3), textcoords="offset points")
    axes.set(xlabel="Mean SPR (egg output as a share of unfished)", ylim=(0, None))
    axes.set(ylabel="Mean catch, kg for 1,000 unfished recruits")
    axes.set_title("Catch against SPR, over the tree's target, k, d and cut", loc="left")
    axes.legend(frameon=False, ncols=2, loc="lower left")
    return figure


def _draw_trajectories(results: Results) -> Figure:
    figure, panels = new_figure(2, 2, size=(9, 6), sharex=True, sharey="row")
    labels = {"unit_catch_kg": "Catch, kg", "unit_egg_fraction": "SPR"}
    for (row, name), (at, strategy) in product(enumerate(labels), enumerate(results.strategies)):
        axes, values = (
            panels[2 * row + at // 4],
            results.dataset[name].sel(strategy=strategy, unit=1),
        )
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        axes.fill_between(values["year"], low, high, color=colour(at % 4), alpha=0.12, linewidth=0)
        axes.plot(values["year"], median, color=colour(at % 4), label=strategy)
    for axes, label in zip(panels[::2], labels.values(), strict=True):
        axes.set(ylabel=label, ylim=(0, None))
    for axes in panels[2:]:
        axes.set_xlabel("Year")
        axes.legend(frameon=False, loc="upper left", fontsize="small")
    figure.suptitle("The fished population: medians, with the middle half of replicates")
    return figure


STUDY = Study(
    citation="Wilson, Prince and Lenihan (2010), Marine and Coastal Fisheries 2: 14-27",
    topics=("rockfish", "grass-rockfish", "decision-tree", "reserve-decision-tree"),
    rerun=rerun,
)
