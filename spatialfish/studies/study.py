"""What a study is made of.

To add one, write a module or package here named like ``humble_2005`` that sets ``STUDY``, and put
its scenarios in ``scenarios/humble-2005/``. Nothing else needs to change.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from spatialfish.biology.geography import Geography
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.workers import Workers
from spatialfish.progress import progress_bar
from spatialfish.results.gather import checked_experiment, simulate
from spatialfish.results.results import Results
from spatialfish.scenario.loader import Scenario


@dataclass(frozen=True)
class Row:
    """One quantity, as published and as simulated. ``tolerance`` is in the quantity's own units."""

    quantity: str
    published: float  # NaN where the study prints no value
    simulated: float
    tolerance: float
    independent: float = math.nan  # from a separate program, written from the same equations
    note: str = ""  # why they differ, or what was fitted

    @property
    def agrees(self) -> bool | None:
        """With the published value, or None if there is none to judge by."""
        if math.isnan(self.published) or math.isnan(self.tolerance):
            return None
        return bool(abs(self.simulated - self.published) <= self.tolerance * (1 + 1e-9))


class Rerun(NamedTuple):
    """Figures and tables are keyed by the stem of their file."""

    rows: Sequence[Row]
    figures: Mapping[str, Figure]
    tables: Mapping[str, pd.DataFrame] = {}


@dataclass(frozen=True)
class Runner:
    """Runs a study's scenarios through the ordinary engine."""

    workers: Workers
    progress: bool = False
    _geographies: dict[str, Geography] = field(default_factory=dict)

    def run(self, scenarios: Sequence[Scenario], label: str = "Simulating") -> Iterator[Results]:
        """The results of each, in order. Give many at once, so that no worker stands idle."""
        settings = [scenario.settings for scenario in scenarios]
        work = sum(len(each.strategy) * each.replicates * each.years for each in settings)
        with progress_bar(label, work, show=self.progress) as tick:
            yield from simulate(map(self.prepare, scenarios), self.workers, tick)

    def prepare(self, scenario: Scenario) -> Experiment:
        """Scenarios with the same ``[coast]`` share the work of building it."""
        coast = repr(scenario.settings.coast)
        experiment = checked_experiment(scenario, geography=self._geographies.get(coast))
        self._geographies[coast] = experiment.geography
        return experiment


class Study(NamedTuple):
    citation: str
    topics: tuple[str, ...]  # other names that a user may call it by, such as its species
    rerun: Callable[[Runner], Rerun]
