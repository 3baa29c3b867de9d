"""The choices that make up a plan, and the zones and the strategy that each one stands for."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.coast.water.mesh import widths_m
from spatialfish.design.zones.anneal import Ring
from spatialfish.design.zones.chart import Chart
from spatialfish.design.zones.reserves import draw_reserves
from spatialfish.design.zones.units import draw_units
from spatialfish.design.zones.zones import Zone, Zones, reserves_of, units_of
from spatialfish.errors import InputError
from spatialfish.planning.start import Start
from spatialfish.rules.calendar import balance_first_years
from spatialfish.scenario.document import Document, laid_over

Placement = Literal["spread", "nurseries", "dense"]

_RESERVE_KM, _MOST_RESERVES = 50, 8
FEWEST_DIVES = 4  # in a unit, to set its quota
_UNSURVEYED = 0.5  # the density assumed in a unit with no dives, as a share of today's mean


class Fixed(NamedTuple):
    """The choices that the user made."""

    share: float | None
    period: int | None
    units: int | None


@dataclass(frozen=True)
class Choice:
    """By default the simplest plan: one yearly quota for the whole coast."""

    units: int = 1
    period: int = 1
    spares: int = 0  # of the units
    share: float = 0.0  # of the coast in reserves, those that exist included
    placement: Placement = "spread"
    floor: float = 0.0  # a unit shuts under this share of the unfished mean density
    is_free: bool = False  # any segments may be chosen, with no boundaries: only for comparison

    @property
    def has_zones(self) -> bool:
        return self.units > 1 or self.share > 0

    @property
    def complexity(self) -> tuple[int, float, int]:
        rules = (
            (self.share > 0) + (self.units > 1) + (self.period > 1) + (self.floor > 0) + self.spares
        )
        return rules, self.share, self.units

    @property
    def units_surveyed(self) -> float:
        """In a year."""
        return (self.units - self.spares) / self.period + self.spares

    def with_share(self, share: float) -> "Choice":
        return replace(self, share=share, placement=self.placement if share else "spread")


SIMPLE = Choice()


class Drafter:
    """Draws each choice's zones once, into ``folder``, where its strategy reads them."""

    def __init__(self, start: Start, seed: int, folder: Path) -> None:
        self.start, self._seed, self._folder = start, seed, folder
        self.coast = start.experiment.geography.coast
        self.chart = Chart(self.coast, start.settings.coast.bbox)
        self.existing = start.experiment.geography.reserves(None)
        self.stock_kg = start.experiment.plans[0].population.unfished_census.biomass_kg[0]
        density = self.stock_kg / self.coast.size
        self.values: dict[Placement, Floats] = {
            "spread": np.zeros(len(density)),
            "dense": (density / np.quantile(density[density > 0], 0.95)).clip(max=1),
        }
        self._units: dict[tuple[int, tuple[Zone, ...]], list[Ring]] = {}
        self._reserves: dict[tuple[float, Placement], list[Ring]] = {}
        self._drawn: dict[Choice, tuple[Zones, Path]] = {}

    @cached_property
    def existing_share(self) -> float:
        return float(np.average(self.existing, weights=self.coast.size))

    @cached_property
    def unfished_density(self) -> float:
        population = self.start.experiment.plans[0].population
        return float(np.average(population.unfished_density, weights=self.coast.size))

    def least_density(self, choice: Choice) -> float:
        return float(f"{choice.floor * self.unfished_density:.2g}")

    def zones(self, choice: Choice) -> Zones:
        return self._drawing(choice)[0]

    def spare_units(self, choice: Choice) -> list[str]:
        """The units with the least stock."""
        zones = self.zones(choice)
        names = [zone.name for zone in zones.of_kind("unit")]
        return [names[at] for at in np.argsort(self._open_stock(zones))[: choice.spares]]

    def strategy(self, choice: Choice, rate: float, file: str | None = None) -> Document:
        """The strategy's table. ``file`` is where its zones will be kept."""
        settings, per = self.start.settings, f"per_{self.coast.size_units}"
        today = self.start.dives.density if self.start.dives else self.unfished_density
        limit = {"rule": "quota", "harvest_rate": rate}
        limit[f"baseline_density_{per}"] = float(f"{_UNSURVEYED * today:.2g}")
        if choice.floor:
            limit[f"min_density_{per}"] = self.least_density(choice)
        opening: Document = {"rule": "always"}
        if choice.period > 1:
            opening = {"rule": "rotation", "period": choice.period}
        # Every choice has as many dives in a year, and puts them in the units that may open.
        survey, own = settings.strategy[0].survey, dict[str, float]()
        if spacing_km := survey.transect_spacing_km:
            share = (choice.units_surveyed / choice.units) ** (1 if per == "per_m" else 0.5)
            own["transect_spacing_km"] = max(round(spacing_km * share, 3), 0.01)
        else:
            own["density_cv"] = round(survey.density_cv * choice.units_surveyed**0.5, 4)
        table = {"limit": limit, "opening": opening, "survey": own}
        if choice.is_free:
            table = laid_over(table, self._free(choice))
        else:
            zones, path = self._drawing(choice)
            table["units"] = {"file": file or str(path)}
            if zones.of_kind("reserve"):
                table["reserves"] = {"file": file or str(path)}
            if choice.spares:
                opening["insurance_units"] = self.spare_units(choice)
        return laid_over(self.start.scenario.document["strategy"][0], table)

    def _free(self, choice: Choice) -> Document:
        """Units that are equal stretches by water, and reserves of the very best segments."""
        table: Document = {"units": {"count": choice.units}}
        table["opening"] = {"insurance_units": choice.spares}
        zones, size = self.zones(replace(choice, is_free=False)), self.coast.size * ~self.existing
        if not (closed := size[zones.closed].sum()):
            return table
        if choice.placement == "spread":
            share, count = closed / self.coast.size.sum(), len(zones.of_kind("reserve"))
            return table | {"reserves": {"share": share, "count": count}}
        order = np.argsort(-self.values[choice.placement], kind="stable")
        ids = self.coast.segments["segment_id"].iloc[order[size[order].cumsum() <= closed]]
        return table | {"reserves": {"segments": ids.astype(str).tolist()}}

    def _drawing(self, choice: Choice) -> tuple[Zones, Path]:
        if (choice := replace(choice, floor=0.0)) not in self._drawn:
            year = self.start.settings.start_year
            reserves = reserves_of(self._reserve_rings(choice), year)
            rings = self._unit_rings(choice.units, tuple(reserves))
            undated = Zones(self.chart, units_of(rings, [year] * len(rings)) + reserves)
            stock = self._open_stock(undated)
            is_spare = np.isin(np.arange(len(stock)), np.argsort(stock)[: choice.spares])
            turns = balance_first_years(stock * ~is_spare, choice.period, is_spare * 1)
            zones = Zones(self.chart, units_of(rings, (year - 1 + turns).tolist()) + reserves)
            path = self._folder / f"zones-{len(self._drawn)}.gpkg"
            zones.layer.to_file(path, layer="zones")
            self._drawn[choice] = zones, path
        return self._drawn[choice]

    def _open_stock(self, zones: Zones) -> Floats:
        open_kg = self.stock_kg * ~(zones.closed | self.existing)
        return np.array(
            [open_kg[zones.segments[zone.name]].sum() for zone in zones.of_kind("unit")]
        )

    def _unit_rings(self, count: int, reserves: tuple[Zone, ...]) -> list[Ring]:
        if (count, reserves) not in self._units:
            open_kg = self.stock_kg * ~(self.existing | Zones(self.chart, list(reserves)).closed)
            self._units[count, reserves] = draw_units(self.chart, open_kg, count, self._seed)
        return self._units[count, reserves]

    def _reserve_rings(self, choice: Choice) -> list[Ring]:
        if (more := choice.share - self.existing_share) <= 0:
            return []
        if (key := (choice.share, choice.placement)) not in self._reserves:
            size, km = self.coast.size, widths_m(self.coast).sum() / 1000
            count = int(np.clip(round(more * km / _RESERVE_KM), 1, _MOST_RESERVES))
            value, open_size = self.values[choice.placement], size * ~self.existing
            rings = draw_reserves(
                self.chart, open_size, value, more * size.sum(), count, self._seed
            )
            if not rings:
                raise InputError(
                    f"No reserve can close just {choice.share:g} of this coast. Raise --share."
                )
            self._reserves[key] = rings
        return self._reserves[key]
