"""Where a fleet will fish next, and where it would go if a place closed: tables, words and maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.reserves import in_areas, select_reserves
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.workers import Task, open_workers
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.field_data.patterns.dives import Dives
from spatialfish.field_data.patterns.next_season import (
    Forecast,
    Forecaster,
    Trial,
    means_of,
    visits_of,
)
from spatialfish.report.colouring import Values
from spatialfish.report.interactive import InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure
from spatialfish.report.page import Block, PageSection, PageTable
from spatialfish.report.scene import Scene
from spatialfish.report.style import save
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import diving_strategy
from spatialfish.scenario.coast import ReservesSettings
from spatialfish.scenario.loader import Scenario
from spatialfish.wording import joined, percent, weight_text, year_text

_REPLICATES = 400
_TOP = 0.2  # of the open ground: the hindcast asks how much of the fishing fell in this share
_NOTABLE_GAP = 0.1
_SAME_PLACE_M = 5.0


@dataclass(frozen=True, eq=False)
class NextSeason:
    year: int
    coast: Coast
    segments: gpd.GeoDataFrame
    areas: pd.DataFrame
    closed: Bools | None
    answer: list[str]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"next_season": self.segments, "next_season_areas": self.areas}

    def section(self, folder: Path) -> PageSection:
        """The page's section. Its maps are also saved in ``folder``."""
        scene, segments, figures = Scene.of(self.coast), self.segments, folder / "figures"
        maps = [Values(100 * segments["chance"], "Chance of being fished (%)", "heat", zero="None")]
        save(
            map_figure(scene, maps[0], title=f"Fishing in {year_text(self.year)}"),
            figures / "next-season.png",
        )
        shown = self.areas.nlargest(15, "catch_kg")
        if self.closed is not None:
            change_kg = (segments["catch_kg_if_closed"] - segments["catch_kg"]).mask(self.closed)
            maps.append(
                Values(
                    change_kg,
                    "Change in catch if closed (kg)",
                    "change",
                    missing="Closed",
                )
            )
            title = f"Where the catch of {year_text(self.year)} would move"
            save(
                map_figure(scene, maps[1], title=title, reserves=self.closed),
                figures / "displaced.png",
            )
            moved_kg = (self.areas["catch_kg_if_closed"] - self.areas["catch_kg"]).abs()
            shown = self.areas.loc[moved_kg.nlargest(15).index]
        table = shown.apply(lambda c: c.map(percent) if "chance" in str(c.name) else c).round()
        table.columns = [name.replace("_", " ").capitalize() for name in table.columns]
        blocks: list[Block] = [
            InteractiveMap(scene, [MapLayer(each) for each in maps], reserves=self.closed),
            PageTable(table, "The areas that matter most. All are in next_season_areas.csv."),
        ]
        return PageSection(f"Next season, {year_text(self.year)}", blocks)


def forecast_season(dives: Dives, scenario: Scenario, close: str | Path | None) -> NextSeason:
    """The season after the logbook's last, and a test of the method on that last one."""
    coast, last = dives.axis.coast, int(dives.pieces["year"].max())
    with open_workers() as workers:
        experiment = _prepare(scenario, last + 1, Evaluator(workers))
        _check_same_coast(experiment, coast)
        closed = None if close is None else _closure(coast, close)
        has_earlier = max(dives.pieces["year"].min() + 1, scenario.settings.start_year) <= last
        trials = [Trial(last)] * bool(has_earlier) + [Trial(last + 1, closed)]
        job = Forecaster(experiment, visits_of(dives), trials)
        tasks = ((batch, Task(job, batch.replicates)) for batch in experiment.batches())
        done = sorted(
            workers.completed(tasks, lambda _: None), key=lambda each: each[0].replicates.start
        )
    found = means_of((sums for _, sums in done), _REPLICATES)
    hindcast = found.pop(0) if has_earlier else None
    segments, areas = _tables(experiment, coast, found)
    answer = list(_sentences(dives, last + 1, found[0], areas, hindcast))
    if closed is not None:
        answer.append(_closure_sentence(closed, found[0], found[1], areas))
    return NextSeason(last + 1, coast, segments, areas, closed, answer)


def _prepare(scenario: Scenario, year: int, evaluator: Evaluator) -> Experiment:
    settings = scenario.settings
    if not settings.start_year <= year <= settings.calendar.stop + 100:
        raise InputError(
            f"The next season is {year}, but {scenario.source} runs from {settings.start_year} to "
            f"{settings.calendar[-1]}. Set its start_year and years to the logbook's."
        )
    position, _ = diving_strategy(scenario, None)
    strategy = settings.strategy[position]
    changes: dict[str, object] = {"replicates": _REPLICATES, "objective": None}
    if settings.habitat.log_sd:  # one made-up map would show hot spots that are not there
        changes["habitat.new_map_each_replicate"] = True
    changes["measures.last_years"] = None
    scenario, years = scenario.only([strategy.name]), year - settings.start_year + 1
    if (file := getattr(strategy.limit, "file", None)) and year > settings.calendar[-1]:
        with collected_warnings(show=False):
            is_listed = year in strategy.limit.read().years("year")  # type: ignore[union-attr]
        if not is_listed and years > 1:
            warn(f"{file} has no catch for {year}, so the limits of {year - 1} are repeated.")
            years -= 1
    return evaluator.prepare(scenario.with_changes(changes | {"years": years}))


def _check_same_coast(experiment: Experiment, coast: Coast) -> None:
    own = experiment.geography.coast
    if len(own) != len(coast) or not np.allclose(own.size, coast.size, 1e-3, _SAME_PLACE_M):
        raise InputError(
            f"{experiment.scenario.source} has other segments than --coast ({len(own):,} against "
            f"{len(coast):,}). Give the segments.gpkg of a run of that scenario."
        )


def _closure(coast: Coast, close: str | Path) -> Bools:
    """The segments in a file's polygons, or in areas that are named with commas between them."""
    if Path(close).exists():
        existing = select_reserves(coast, None)
        closed = select_reserves(coast, ReservesSettings(file=Path(close))) & ~existing
    else:
        labels = [label.strip() for label in str(close).split(",")]
        closed = in_areas(coast, labels, f"--close {close} is no file, and names")
    if closed.all():
        raise InputError(f"--close {close} covers the whole coast. Leave some shore open.")
    return closed


def _tables(
    experiment: Experiment, coast: Coast, found: list[Forecast]
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    units = experiment.geography.units(None)
    segments = coast.segments[["segment_id", "area", "geometry"]].copy()
    areas = pd.DataFrame({"area": units.names})
    for each, suffix in zip(found, ("", "_if_closed"), strict=False):
        segments[f"chance{suffix}"], segments[f"catch_kg{suffix}"] = each.chance, each.catch_kg
        areas[f"chance{suffix}"] = each.area_chance
        areas[f"catch_kg{suffix}"] = np.bincount(units.of_segment + 1, each.catch_kg)[1:]
    return segments, areas


def _sentences(
    dives: Dives, year: int, found: Forecast, areas: pd.DataFrame, hindcast: Forecast | None
) -> Iterator[str]:
    ground = dives.axis.terms.ground
    if not found.catch_kg.any():
        raise InputError(
            f"The scenario's divers catch nothing in {year}. Check its openings, limits and costs."
        )
    likeliest = areas.nlargest(3, "catch_kg").to_dict("records")
    where = joined([f"{row['area']} ({weight_text(row['catch_kg'])})" for row in likeliest])
    yield (
        f"In {year_text(year)} the fleet is expected to land {weight_text(found.catch_kg.sum())}"
        + f", most in {where}" * (len(areas) > 1)
        + f". No one place is more than {percent(found.chance.max())} likely to be fished."
    )
    last_kg = dives.pieces["catch_kg"][dives.pieces["year"] == year - 1].sum()
    if last_kg and abs(found.catch_kg.sum() / last_kg - 1) > _NOTABLE_GAP:
        yield (
            "Take care: that total is what the scenario's rule gives on its simulated stock, and "
            "the "
            f"logbook's last year has {weight_text(last_kg)}. If you know next season's limit, "
            "give "
            "the scenario a fixed-catch rule with it."
        )
    if hindcast is None:
        yield "With no earlier year to predict the last from, this forecast is untested."
        return
    before = dives.pieces[dives.pieces["year"] < year - 1]
    years_fished = np.bincount(
        before.drop_duplicates(["year", "segment"])["segment"], minlength=len(found.chance)
    )
    fished_km = dives.axis.km_on_each_segment(dives.dissolved[dives.dissolved["year"] == year - 1])
    open_km = dives.axis.km * ~dives.closed
    ours, simple = (
        share_in_top(rank, open_km, fished_km) for rank in (hindcast.chance, 1.0 * years_fished)
    )
    yield (
        f"Tested on {year_text(year - 1)}, the likeliest fifth of the {ground} held "
        f"{percent(ours)} of what "
        "was "
        f"fished, and the fifth most often fished before held {percent(simple)}."
        + " So the map of past years is as good a guide."
        * (ours < simple + 0.02)
    )


def share_in_top(rank: Floats, open_km: Floats, fished_km: Floats) -> float:
    """The share of the fishing that fell on the highest ranked ground. Ties are taken pro rata."""
    level = np.unique(-rank, return_inverse=True)[1]
    covered, found = (np.append(0, np.bincount(level, km).cumsum()) for km in (open_km, fished_km))
    return float(np.interp(_TOP * covered[-1], covered, found) / found[-1])


def _closure_sentence(closed: Bools, usual: Forecast, moved: Forecast, areas: pd.DataFrame) -> str:
    displaced_kg = usual.catch_kg[closed].sum()
    if not displaced_kg:
        return "The fleet was not expected to fish in the closed place, so nothing would move."
    gain_kg = (areas["catch_kg_if_closed"] - areas["catch_kg"]).nlargest(3)
    gains = [
        f"{areas['area'][at]} (+{weight_text(kg)})"
        for at, kg in gain_kg.items()
        if kg > displaced_kg / 20
    ]
    lost_kg = usual.catch_kg.sum() - moved.catch_kg.sum()
    return (
        f"With the same limit in each unit, the closure would displace {weight_text(displaced_kg)}"
        + (f", most to {joined(gains)}" if gains else "")
        + f". Of that, {weight_text(lost_kg)} would not be caught at all"
        * bool(lost_kg > displaced_kg / 20)
        + "."
    )
