"""One replicate of the engine as a Mesa model, with an agent for each vessel.

Batch runs import this module only for a user's own `Harvester`, so that others never load Mesa.
"""

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import geopandas as gpd
import mesa
import numpy as np
import pandas as pd

from spatialfish.arrays import Ints
from spatialfish.coast.coast import Coast
from spatialfish.engine.experiment import OwnRules, prepare
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.plan import Agents
from spatialfish.errors import InputError, suggestion, warn
from spatialfish.fleet.divers.fleet import DiverPlan
from spatialfish.fleet.divers.stepped import SteppedFleet
from spatialfish.randomness import Streams
from spatialfish.scenario.loader import Scenario, ScenarioSource, load_scenario

_COLLECTED = ("catch_kg", "spawning_fraction", "mean_mass_g", "shore_fished_fraction", "units_open")
_COLLECTED_BY_VESSEL = ("vessel", "catch_kg", "days_fished", "travel_km", "revenue")


class Harvester(mesa.Agent):
    """A diver vessel, as a Mesa agent. Override ``choose_segment`` to change where it fishes.

    It is a view of one row of the fleet's arrays, and holds no state itself. Totals are for the
    season in progress, or else the last one. A segment is identified by its row in
    ``model.segments``. Pass your subclass as ``harvester`` to `FisheryModel`, `run`, `sweep` or
    `tune`, which make the agents.

    Parameters
    ----------
    model
        The `FisheryModel` that the vessel belongs to.
    vessel
        The vessel's number, from 1 as in the logbook.

    Examples
    --------
    >>> import spatialfish
    >>> class StaysNearPort(spatialfish.Harvester):
    ...     def choose_segment(self):
    ...         options = self.rng.choice(self.open_segments, 20)
    ...         return options[self.port_km[options].argmin()]
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 20},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "divers", "vessels": 2},
    ...     "strategy": [{"name": "TAC", "limit": {"rule": "fixed-catch", "catch_kg": 1000}}],
    ... }
    >>> model = spatialfish.FisheryModel(scenario, harvester=StaysNearPort)
    >>> model.step()
    >>> [round(vessel.catch_kg) for vessel in model.agents]
    [500, 500]
    """

    fleet: str  # its name in [fleets], or blank if the strategy has only one

    def __init__(self, model: "FisheryModel", vessel: int) -> None:
        super().__init__(model)
        self.vessel = vessel  # from 1, as in the logbook
        self.fleet, self._fleet, self._row = model._berths[vessel - 1]  # noqa: SLF001

    def choose_segment(self) -> int | None:
        """The segment to search next: one of ``open_segments``, or None to go home."""
        return self._fleet.usual_choice(self._row)

    @property
    def open_segments(self) -> Ints:
        """The segments where the vessel may fish and has quota left. Known only during a season."""
        everywhere = np.arange(len(self.port_km))
        return everywhere[self._fleet.quota(self._row, everywhere) > 0]

    @property
    def segment(self) -> int | None:
        """The segment that the vessel last searched or dived, if any."""
        return None if (row := int(self._state["segment"])) < 0 else row

    @property
    def port_km(self) -> np.ndarray:
        """The distance by water from the vessel's port to each segment."""
        return self._fleet.plan.sites.port_km[self._state["port"]].astype(float)

    @property
    def memory(self) -> pd.DataFrame:
        """The sites that the vessel remembers: ``segment``, ``year`` of the visit, and ``appeal``.

        Appeal is ``(density found / unfished mean density) ^ density_preference``.
        """
        known = self._fleet.memories(self._row)
        dtypes = {"segment": int, "year": int, "appeal": float}
        return pd.DataFrame({name: known[name].astype(dtype) for name, dtype in dtypes.items()})

    @property
    def catch_kg(self) -> float:
        return float(self._state["catch_kg"])

    @property
    def revenue(self) -> float:
        return float(self._state["revenue"])

    @property
    def travel_km(self) -> float:
        return float(self._state["travel_km"])

    @property
    def days_fished(self) -> float:
        at_sea = self._fleet.plan.parameters.days - self._state["days_left"]
        return float(at_sea - self._state["travel_days"])

    @property
    def _state(self) -> np.void:
        return self._fleet.vessels[self._row]


class FisheryModel(mesa.Model):
    """One replicate of one strategy, as a Mesa model. Each ``step`` is a year.

    With the default ``harvester`` class, its numbers are the same as those of :func:`run`. Only a
    fleet of divers has agents.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    strategy
        The name of the strategy to simulate. By default, the first.
    replicate
        Which of the scenario's replicates to simulate, counted from 1.
    harvester
        The class of the vessels: `Harvester`, or your subclass of it.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    rules
        Your own `OpeningRule` or `LimitRule` objects, by the name of the strategy.

    Attributes
    ----------
    datacollector
        Mesa's ``DataCollector``, with a row for each year, and for each vessel in each year.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 3,
    ...     "coast": {"straight_km": 20},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "strategy": [{"name": "TAC", "limit": {"rule": "fixed-catch", "catch_kg": 1000}}],
    ... }
    >>> model = spatialfish.FisheryModel(scenario)
    >>> while model.running:
    ...     model.step()
    ...     print(model.last_year["year"], round(model.last_year["catch_kg"]))
    1 1000
    2 1000
    3 1000
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        strategy: str | None = None,
        replicate: int = 1,
        harvester: type[Harvester] = Harvester,
        changes: Mapping[str, Any] | None = None,
        rules: OwnRules | None = None,
    ) -> None:
        loaded = load_scenario(scenario, changes=changes)
        names = [each.name for each in loaded.settings.strategy]
        if strategy is not None and strategy not in names:
            raise InputError(f"There is no strategy '{strategy}'. {suggestion(strategy, names)}")
        if not isinstance(replicate, Integral) or not 1 <= replicate <= loaded.settings.replicates:
            raise InputError(
                f"replicate is {replicate!r}. Give a whole number from 1 to the scenario's "
                f"replicates, {loaded.settings.replicates}."
            )
        experiment = prepare(loaded, rules=rules)
        replicates = range(replicate, replicate + 1)
        plan = experiment.plans_for(replicates)[names.index(strategy or names[0])]
        self._begin(
            Fishery(plan, replicates), Agents(harvester, experiment.geography.coast), replicates
        )

    def _begin(self, fishery: Fishery, agents: Agents, replicates: range) -> None:
        plan, harvester = fishery.plan, agents.harvester
        streams = Streams(plan.seed, replicates)
        super().__init__(rng=int(streams.keys(0, "agents' own draws")[0]))

        self._coast: Coast = agents.coast
        self._fishery: Fishery = fishery
        self._fleets: list[SteppedFleet] = []
        self._berths: list[tuple[str, SteppedFleet, int]] = []  # each vessel's fleet and row in it
        for at, sector in enumerate(plan.sectors):
            if isinstance(sector.plan, DiverPlan):
                ask = partial(self._ask_agent, len(self._berths))
                fleet = SteppedFleet(sector.plan, fishery.sectors.streams[at], ask)
                fishery.sectors.fleets[at] = fleet
                self._fleets.append(fleet)
                self._berths += [(sector.name, fleet, row) for row in range(len(fleet.vessels))]
        self._harvesters = [harvester(self, row + 1) for row in range(len(self._berths))]
        self.datacollector: mesa.DataCollector = mesa.DataCollector(
            {
                name: lambda model, name=name: model.last_year[name]
                for name in ("year", *_COLLECTED)
            },
            {name: name for name in _COLLECTED_BY_VESSEL},
        )
        # After a step raises, Mesa 3.5 silently skips later steps, so check before calling Mesa.
        self._mesa_step: Callable[[], None] = self.step
        self.step = self._checked_step  # type: ignore[method-assign, unused-ignore]

    def step(self) -> None:
        """Simulate one year. ``running`` turns false after the scenario's last."""
        self._check_can_step()
        self._fishery.advance()
        self.running = self.year in self._fishery.plan.years
        self.datacollector.collect(self)

    def _checked_step(self) -> None:
        self._check_can_step()
        self._mesa_step()

    def _check_can_step(self) -> None:
        if self.year not in self._fishery.plan.years:
            raise InputError(
                f"The scenario ended with year {self.year - 1}. For more, make the model with "
                "changes={'years': ...}."
            )
        if any(fleet.season is not None for fleet in self._fleets):
            raise RuntimeError("The last step stopped partway through a season. Make a new model.")

    @property
    def year(self) -> int:
        """The year in progress, or else the next."""
        return self._fishery.year

    @property
    def last_year(self) -> dict[str, float]:
        """The coast-wide figures of the last year simulated. Empty before the first step."""
        if not (years := self._fishery.recorder.years):
            return {}
        figures = {name: each.item() for name, each in years[-1].items() if each.ndim == 1}
        figures[f"density_per_{self._coast.size_units}"] = figures.pop("density")
        return {"year": self.year - 1, **figures}

    @property
    def segments(self) -> gpd.GeoDataFrame:
        """The coast with its true state at the start of ``year``, and the last season's catch."""
        plan, census = self._fishery.plan, self._fishery.stock.census
        size_units = self._coast.size_units
        population, zoning = plan.population, plan.zoning
        with np.errstate(invalid="ignore"):  # an empty patch has no mean mass
            columns = {
                "unit": np.array([*zoning.units.names, ""], dtype=object)[zoning.units.of_segment],
                "reserve": zoning.reserve & zoning.reserves_apply(self.year),
                f"unfished_density_per_{size_units}": population.unfished_density,
                f"density_per_{size_units}": census.animals[0] / population.size,
                "mean_mass_g": 1000 * census.biomass_kg[0] / census.animals[0],
                "spawning_fraction": census.spawning_kg[0]
                / population.unfished_census.spawning_kg[0],
            }
        if self._fleets:
            columns["catch_kg"] = np.sum([fleet.last_catch_kg for fleet in self._fleets], axis=0)
        return self._coast.segments.assign(**columns).reset_index(drop=True)

    def _ask_agent(self, first: int, row: int) -> int | None:
        harvester = self._harvesters[first + row]
        segment = harvester.choose_segment() if harvester in self.agents else None
        if segment is None:
            return None
        chose = (
            f"{type(harvester).__name__}.choose_segment of vessel {harvester.vessel} gave "
            f"{segment!r}"
        )
        if (
            isinstance(segment, bool)
            or not isinstance(segment, Integral)
            or not 0 <= int(segment) < len(self._coast)
        ):
            raise InputError(
                f"{chose}. Give a row of model.segments, from 0 to {len(self._coast) - 1}, or None."
            )
        if harvester._fleet.quota(row, np.array(segment)) == 0:  # noqa: SLF001
            raise InputError(
                f"{chose}, which in year {self.year} is closed, or in a reserve, or in a unit "
                "where the vessel has no quota left. Choose among its open_segments."
            )
        return int(segment)


class BatchModel(FisheryModel):
    """The model that a user's agents see, in one replicate of `run`, `sweep` or `tune`."""

    def __init__(self, fishery: Fishery, agents: Agents, replicates: range) -> None:
        self._begin(fishery, agents, replicates)
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # or Mesa 3.3 would keep every model alive


def check_harvester(harvester: object, scenario: Scenario) -> None:
    if not (isinstance(harvester, type) and issubclass(harvester, Harvester)):
        raise InputError(f"harvester is {harvester!r}. Give your subclass of Harvester itself.")
    if all(f.model != "divers" for s in scenario.all_strategies for f in s.all_fleets.values()):
        raise InputError(
            f'{harvester.__name__} has no vessels to steer. Give a fleet with model = "divers".'
        )
    if harvester is not Harvester and harvester.choose_segment is Harvester.choose_segment:
        warn(f"{harvester.__name__} has no choose_segment of its own, so it fishes as usual.")


def coast_of(model: FisheryModel) -> Coast:
    """The model's coast. This is a function to keep it out of the model's public members."""
    return model._coast  # noqa: SLF001
