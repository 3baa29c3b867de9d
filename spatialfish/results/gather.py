"""From scenarios to results in memory. Runs, sweeps, designs and studies all come through here."""

from collections.abc import Iterable, Iterator
from functools import partial

from spatialfish.biology.geography import Geography
from spatialfish.coast.saved import land_layer, segments_layer
from spatialfish.engine.cost import memory_bytes, refuse_if_too_large
from spatialfish.engine.experiment import Experiment, OwnRules, prepare
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import Tick, Workers, cores
from spatialfish.results.dataset import build_dataset
from spatialfish.results.field_tables import build_tables
from spatialfish.results.measures import check_objectives
from spatialfish.results.results import Layers, Results
from spatialfish.scenario.loader import Scenario, blaming


def checked_experiment(
    scenario: Scenario, *, rules: OwnRules | None = None, geography: Geography | None = None
) -> Experiment:
    """An experiment whose objectives make sense, and which fits in this machine's memory."""
    with blaming(scenario.source):
        check_objectives(scenario.settings)
        refuse_if_too_large(scenario.settings)
        experiment = prepare(scenario, rules=rules, geography=geography)
        refuse_if_too_large(scenario.settings, memory_bytes(experiment, cores()))
    return experiment


def simulate(
    experiments: Iterable[Experiment], workers: Workers, tick: Tick = lambda done: None
) -> Iterator[Results]:
    """The results of each experiment, in order. ``tick`` is told of replicate-years done."""
    return map(results_of, complete(map(Outcome, experiments), workers, tick))


def results_of(outcome: Outcome) -> Results:
    layers, tables = partial(_layers, outcome.experiment), partial(build_tables, outcome)
    return Results(build_dataset(outcome), layers, tables)


def _layers(experiment: Experiment) -> Layers:
    coast = experiment.geography.coast
    segments = segments_layer(coast)
    name = f"unfished_density_per_{coast.measure}"
    segments[name] = experiment.plans[0].population.unfished_density
    segments = segments[[*segments.columns.drop("geometry"), "geometry"]]
    return Layers(segments, land_layer(coast))
