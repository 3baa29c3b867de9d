"""Recording each year's time series: the true stock, the observations and the decisions."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.census import Census
from spatialfish.engine.length_log import LengthLog
from spatialfish.engine.maps import MapSums
from spatialfish.engine.plan import Plan
from spatialfish.fleet.base import Columns, Landings
from spatialfish.monitoring.estimates import INDICES, OUTSIDE, STOCK, Estimates
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.rules.branches import BRANCHES

Series = dict[str, NDArray[Any]]


class ObservationLog:
    """The rows of ``observations.csv``: for the first ``kept`` replicates, history included."""

    def __init__(self, replicates: Ints, kept: int) -> None:
        self._rows = np.flatnonzero(replicates <= kept)
        self._replicates = replicates[self._rows]
        self._years: list[int] = []
        self._columns_by_year: list[Columns] = []

    def add(
        self,
        estimates: Estimates,
        regulations: Regulations,
        catch_kg: Floats,
        catch_rate: Floats | None = None,
    ) -> None:
        if not len(self._rows):
            return
        observed: Columns = {
            "density": estimates.density,
            "density_lower": estimates.density_lower,
            "mean_mass_g": estimates.mean_mass_g,
            **estimates.indices,
            **{OUTSIDE + name: values for name, values in estimates.outside_reserves.items()},
            "open": regulations.is_open,
            "limit_kg": regulations.limit_kg,
            "catch_kg": catch_kg,
        }
        if catch_rate is not None:
            observed["catch_rate"] = catch_rate
        if regulations.branch is not None:
            observed["branch"] = regulations.branch
        self._years.append(regulations.year)
        self._columns_by_year.append(observed)

    def tables(self) -> dict[str, pd.DataFrame]:
        if not self._columns_by_year:
            return {}
        is_open = self._column("open", 0) > 0
        shape = len(self._rows), len(self._years), self._unit_count
        row, year, unit = np.indices(shape).reshape(3, -1)
        names = {name for observed in self._columns_by_year for name in observed}
        optional = (*INDICES, *(OUTSIDE + name for name in STOCK), "catch_rate")
        measured = (*STOCK, *(name for name in optional if name in names))
        limit_kg = self._column("limit_kg", np.nan)
        columns = {
            "replicate": self._replicates[row],
            "year": np.array(self._years)[year],
            "unit": unit,
            **{name: self._column(name, np.nan) for name in measured},
            "open": np.where(is_open, "yes", "no").astype(object),
            "limit_kg": np.where(np.isinf(limit_kg), np.nan, limit_kg),
            "catch_kg": self._column("catch_kg", np.nan),
        }
        if "branch" in names:
            columns["branch"] = np.array(BRANCHES, dtype=object)[self._column("branch", 0)]
        return {"observations": pd.DataFrame(columns)}

    @property
    def _unit_count(self) -> int:
        return self._columns_by_year[0]["open"].shape[1]

    def _column(self, name: str, blank: float) -> np.ndarray:
        """One column, flattened in the order of replicate, year and unit."""
        gap = np.full(self._columns_by_year[0]["open"].shape, blank)
        by_year = np.array([observed.get(name, gap) for observed in self._columns_by_year])
        return by_year[:, self._rows].swapaxes(0, 1).ravel()


class PastRecord(NamedTuple):
    """The true stock and catch of a batch's historical period, shared by every strategy."""

    years: list[Series]  # each [replicate]
    shortfalls: list[pd.DataFrame]  # recorded catches that could not be landed in full


@dataclass(frozen=True, eq=False)
class Record:
    """The output of one batch of one strategy, over the years of management."""

    series: Series  # [replicate, year] for the coast, or with units, fleets or ports last
    tables: dict[str, pd.DataFrame]  # each with `replicate` and `year` columns
    past: PastRecord
    lengths: Series  # [replicate, year, bin]


class Recorder:
    def __init__(
        self,
        plan: Plan,
        streams: Streams,
        past: PastRecord,
        never_fished_kg: Mapping[int, Floats] | None,
    ) -> None:
        self.maps = MapSums(plan.maps, plan.population)
        self.years: list[Series] = []
        self._plan, self._past, self._never_fished_kg = plan, past, never_fished_kg
        self._replicates = streams.replicates
        self._rows: dict[str, list[Columns]] = defaultdict(list)
        self.observation_log = ObservationLog(self._replicates, plan.survey_replicates)
        self.length_log = LengthLog(plan.lengths, plan, streams) if plan.lengths else None
        unfished, by_unit = plan.population.unfished_census, plan.zoning.whole_units.sum
        self._unfished = over_coast(unfished)
        self._unfished_units = Census(*map(by_unit, unfished))
        self._size, self._unit_size = plan.population.size.sum(), by_unit(plan.population.size)

    def add(
        self,
        census: Census,
        estimates: Estimates,
        regulations: Regulations,
        landings: Landings,
        catch_rate: Floats | None,
    ) -> None:
        """Record one year. ``census`` is from the start of that year."""
        self.observation_log.add(estimates, regulations, landings.tallies.unit_catch_kg, catch_rate)
        self.maps.add(len(self.years), census, landings.tallies)
        if self.length_log is not None:
            self.length_log.add_catch(landings.tallies.landed_by_class, regulations.year)
        self.years.append(
            self._stock(census, regulations.year)
            | self._management(estimates, regulations)
            | self._harvest(regulations, landings)
            | ({} if catch_rate is None else {"observed_catch_rate": catch_rate})
        )
        if (economics := self._plan.economics).has_price:
            series, waited = self.years[-1], regulations.year - self._plan.years.start
            profit = series["revenue"] - series["fishing_cost"] - series["survey_cost"]
            series["discounted_profit"] = profit / (1 + economics.discount_rate) ** waited
        for name, rows in (landings.rows | self._transect_rows(estimates)).items():
            year = np.full(len(rows["replicate"]), regulations.year)
            self._rows[name].append({"year": year, **rows})

    def record(self) -> Record:
        names = self.years[0] if self.years else ()
        series = {name: np.stack([year[name] for year in self.years], axis=1) for name in names}
        tables = {
            name: pd.DataFrame({key: np.concatenate([y[key] for y in years]) for key in years[0]})
            for name, years in self._rows.items()
        }
        tables |= self.observation_log.tables()
        if self.length_log is None:
            return Record(series, tables, self._past, {})
        return Record(
            series, tables | self.length_log.tables(), self._past, self.length_log.series()
        )

    def _stock(self, census: Census, year: int) -> Series:
        by_unit, unfished_units = self._plan.zoning.whole_units.sum, self._unfished_units
        animals, biomass_kg = by_unit(census.animals), by_unit(census.biomass_kg)
        series = coast_stock(census, self._unfished, self._size) | {
            "unit_spawning_fraction": _ratio(
                by_unit(census.spawning_kg), unfished_units.spawning_kg
            ),
            "unit_density": _ratio(animals, self._unit_size),
            "unit_mean_mass_g": _ratio(1000 * biomass_kg, animals),
        }
        if self._never_fished_kg is not None:
            never_fished_kg = self._never_fished_kg[year]
            series["dynamic_spawning_fraction"] = _ratio(series["spawning_kg"], never_fished_kg, 1)
            series["unfished_spawning_fraction"] = never_fished_kg / self._unfished.spawning_kg
        if self._plan.history.eras:  # rebuilding is judged on these too
            series["unit_egg_fraction"] = _ratio(by_unit(census.eggs), unfished_units.eggs)
            series["unit_biomass_fraction"] = _ratio(biomass_kg, unfished_units.biomass_kg)
        return series

    def _management(self, estimates: Estimates, regulations: Regulations) -> Series:
        is_open = regulations.is_open
        series = {
            "units_open": is_open.sum(axis=1),
            "insurance_units_open": is_open[:, self._plan.policy.insurance].sum(axis=1),
            "limit_kg": regulations.limit_kg.sum(axis=1),
            "survey_cost": self._plan.survey.cost(regulations.year, estimates),
            "unit_open": is_open.astype(np.int8),
            "unit_limit_kg": regulations.limit_kg,
            "observed_density": estimates.density,
            "observed_density_lower": estimates.density_lower,
            "observed_mean_mass_g": estimates.mean_mass_g,
        }
        for name in self._plan.survey.indices:
            series[f"observed_{name}"] = estimates.indices.get(name, np.full(is_open.shape, np.nan))
        if regulations.branch is not None:
            series["unit_branch"] = regulations.branch.astype(np.int8)
        return series

    def _harvest(self, regulations: Regulations, landings: Landings) -> Series:
        tallies = landings.tallies
        uncaught_kg = tallies.uncaught_kg(regulations.limit_kg)
        series = {
            "catch_kg": tallies.unit_catch_kg.sum(axis=1),
            "uncaught_kg": uncaught_kg.sum(axis=1),
            "poached_kg": landings.poached_kg + np.zeros(len(uncaught_kg)),
            "shore_fished_fraction": tallies.fished_size.sum(axis=1) / self._size,
            "animals_landed": tallies.landed,
            "animals_killed": tallies.killed,
            "travel_km": tallies.travel_km,
            "days_fished": tallies.days,
            "revenue": tallies.revenue,
            "days_travelled": tallies.travel_days,
            "fishing_cost": tallies.cost,
            "unit_catch_kg": tallies.unit_catch_kg,
            "unit_constraint": tallies.constraint,
        }
        series |= {f"port_{name}": values for name, values in landings.by_port.items()}
        series |= {f"fleet_{name}": values for name, values in landings.by_fleet.items()}
        if regulations.limit_days is not None:
            series["unit_limit_days"] = regulations.limit_days
        if landings.weeks is not None:
            series["unit_season_weeks"] = np.where(regulations.is_open, landings.weeks, np.nan)
        return series

    def _transect_rows(self, estimates: Estimates) -> dict[str, Columns]:
        if (counts := estimates.transects) is None:
            return {}
        kept = self._replicates[:, None] <= self._plan.survey_replicates
        row, transect = np.nonzero(kept & ~np.isnan(estimates.density)[:, counts.unit])
        columns: Columns = {
            "replicate": self._replicates[row],
            "unit": counts.unit[transect],
            "transect": counts.number[transect],
            "segment": counts.segment[transect],
            "count": counts.animals[row, transect],
            "mean_mass_g": counts.mean_mass_g[row, transect],
        }
        return {"surveys": columns}


def coast_stock(census: Census, unfished: Census, size: float) -> Series:
    """The whole coast's stock, as [replicate]. ``unfished`` is already summed over the coast."""
    coast = over_coast(census)
    return {
        "spawning_fraction": coast.spawning_kg / unfished.spawning_kg,
        "spawning_kg": coast.spawning_kg,
        "egg_fraction": coast.eggs / unfished.eggs,
        "biomass_fraction": coast.biomass_kg / unfished.biomass_kg,
        "density": coast.animals / size,
        "mean_mass_g": _ratio(1000 * coast.biomass_kg, coast.animals, empty=0),
        "large_fraction": _ratio(coast.large_animals, coast.animals, empty=0),
    }


def over_coast(census: Census) -> Census:
    return Census(*(values.sum(axis=1) for values in census))


def _ratio(part: Floats, whole: Floats, empty: float = np.nan) -> Floats:
    return np.divide(part, whole, out=np.full(part.shape, empty, dtype=float), where=whole > 0)
