"""From an experiment's finished batches to one labelled dataset."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import tomli_w
import xarray as xr
from numpy.typing import NDArray

from spatialfish.engine.experiment import Experiment
from spatialfish.engine.outcome import Outcome
from spatialfish.engine.record import Record
from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.fleet import DiverPlan
from spatialfish.results.field_tables import history_shortfalls
from spatialfish.results.fishing_caveats import fishing_caveats
from spatialfish.results.stock_caveats import stock_caveats
from spatialfish.results.variables import ACCOUNTS, COORDINATES, VARIABLES, attributes, stored_name
from spatialfish.rules.branches import BRANCHES
from spatialfish.version import __version__

FORMAT = 1
_CURVE_RATES = np.linspace(0, 1, 101) ** 2

_Arrays = dict[str, tuple[tuple[str, ...], NDArray[Any]]]


def build_dataset(outcome: Outcome) -> xr.Dataset:
    experiment = outcome.experiment
    settings, coast = experiment.settings, experiment.geography.coast
    years, frame_of_year = np.array(settings.calendar), experiment.plans[0].maps.frame_of_year
    frame_starts = np.flatnonzero(np.diff(frame_of_year, prepend=-1))
    arrays = _series(outcome) | _maps(outcome) | _zoning(experiment) | _history(outcome)
    arrays |= _lengths(outcome) | _fleets_and_ports(outcome)
    ids = coast.segments["segment_id"].to_numpy()
    dataset = xr.Dataset(
        {
            stored_name(name, coast.size_units): (*arrays[name], attributes(name, coast.size_units))
            for name in sorted(arrays, key=list(VARIABLES).index)
        },
        coords={
            "strategy": np.array([plan.name for plan in experiment.plans], dtype=object),
            "replicate": np.arange(1, settings.replicates + 1),
            "year": years,
            "unit": np.arange(1, max(len(plan.zoning) for plan in experiment.plans) + 1),
            "segment": ids,
            "frame": years[frame_starts],
            "frame_years": ("frame", np.bincount(frame_of_year)),
        },
        attrs=_provenance(experiment),
    )
    if past_years := experiment.plans[0].history.years:
        dataset.coords["history_year"] = np.array(past_years)
    if lengths := experiment.plans[0].lengths:
        dataset.coords["length_mm"] = lengths.middles_mm
    for by in ACCOUNTS.keys() & dataset.dims:
        dataset.coords[by] = np.arange(1, dataset.sizes[by] + 1)
    if experiment.draws:
        dataset.coords["parameter"] = np.array(list(experiment.draws), dtype=object)
        drawn = np.column_stack(list(experiment.draws.values()))
        dataset["drawn"] = ("replicate", "parameter"), drawn, attributes("drawn", coast.size_units)
    for name, coordinate in dataset.coords.items():
        coordinate.attrs["long_name"] = COORDINATES[str(name)]
    dataset["unit_constraint"].attrs |= {
        "flag_values": np.array(list(Constraint), dtype=np.int8),
        "flag_meanings": " ".join(each.name.lower() for each in Constraint),
    }
    if "unit_branch" in dataset:
        dataset["unit_branch"].attrs |= {
            "flag_values": np.arange(len(BRANCHES), dtype=np.int8),
            "flag_meanings": " ".join(BRANCHES),
        }
    # These need the experiment to find, so they are stored with the dataset.
    found = [
        *stock_caveats(experiment, dataset, history_shortfalls(outcome)),
        *fishing_caveats(experiment, dataset),
    ]
    return dataset.assign_attrs(
        caveats=json.dumps(found), yield_curve=json.dumps(_yield_curve(experiment))
    )


def _yield_curve(experiment: Experiment) -> list[list[float]]:
    """The equilibrium yield curve with the first fished strategy's gear.

    Its two rows are spawning biomass, in ascending order, and catch.
    """
    strategies = zip(experiment.settings.strategy, experiment.plans, strict=True)
    plan = next((plan for each, plan in strategies if each.opening.rule != "never"), None)
    if plan is None:
        return []
    catch, spawning = plan.population.equilibrium.yield_curve(
        _CURVE_RATES, plan.fleet.gear.catchable
    )
    rows = np.unique(spawning, return_index=True)[1]
    return np.array([spawning[rows], catch[rows]]).round(7).tolist()


def _series(outcome: Outcome) -> _Arrays:
    by_strategy = []
    for strategy in range(len(outcome.experiment.plans)):
        batches = [record.series for record in outcome.records_of(strategy)]
        by_strategy.append(
            {name: np.concatenate([b[name] for b in batches]) for name in batches[0]}
        )
    arrays: _Arrays = {}
    for name in {name for series in by_strategy for name in series}:
        values = _padded([series.get(name) for series in by_strategy])
        by = prefix if (prefix := name.partition("_")[0]) in ACCOUNTS else "unit"
        arrays[name] = ("strategy", "replicate", "year", by)[: values.ndim], values
    return arrays


def _fleets_and_ports(outcome: Outcome) -> _Arrays:
    """Their names, for the strategies that keep accounts by fleet or by port."""
    labels: dict[str, list[list[str]]] = {"fleet_name": [], "port_name": [], "port_fleet": []}
    for plan in outcome.experiment.plans:
        ports = [
            (port, each.name)
            for each in plan.sectors
            if isinstance(each.plan, DiverPlan) and each.plan.keeps_accounts
            for port in each.plan.port_names
        ]
        labels["fleet_name"].append([each.name for each in plan.sectors if each.name])
        labels["port_name"].append([port for port, _ in ports])
        labels["port_fleet"].append([fleet for _, fleet in ports])
    return {
        name: (("strategy", name.partition("_")[0]), _padded([np.array(r, object) for r in rows]))
        for name, rows in labels.items()
        if any(rows)
    }


def _lengths(outcome: Outcome) -> _Arrays:
    by_strategy = [outcome.records_of(row) for row in range(len(outcome.experiment.plans))]

    def mean(records: list[Record], name: str) -> NDArray[Any]:
        return np.concatenate([record.lengths[name] for record in records]).mean(
            axis=0, dtype=float
        )

    return {
        name: (
            ("strategy", "year", "length_mm"),
            np.array([mean(each, name) for each in by_strategy]),
        )
        for name in by_strategy[0][0].lengths
    }


def _history(outcome: Outcome) -> _Arrays:
    batches = [record.past.years for record in outcome.records_of(0)]
    return {
        f"history_{name}": (
            ("replicate", "history_year"),
            np.concatenate([np.column_stack([year[name] for year in years]) for years in batches]),
        )
        for name in (batches[0][0] if batches[0] else ())
        if f"history_{name}" in VARIABLES
    }


def _maps(outcome: Outcome) -> _Arrays:
    experiment = outcome.experiment
    layout, replicates = experiment.plans[0].maps, experiment.settings.replicates
    means = [
        {name: values.astype(np.float32) for name, values in layout.means(sums, replicates).items()}
        for sums in outcome.map_sums
    ]
    arrays: _Arrays = {
        f"segment_{name}": (("strategy", "frame", "segment"), np.stack([m[name] for m in means]))
        for name in means[0]
    }
    empty = experiment.plans[0].population.unfished_density == 0
    arrays["segment_spawning_fraction"][1][..., empty] = np.nan
    return arrays


def _zoning(experiment: Experiment) -> _Arrays:
    plans, size = experiment.plans, experiment.geography.coast.size
    by_unit = {
        "unit_name": [np.array(plan.zoning.units.names, dtype=object) for plan in plans],
        "unit_size": [plan.zoning.whole_units.sum(size) for plan in plans],
        "unit_is_insurance": [
            np.isin(np.arange(len(plan.zoning)), plan.policy.insurance).astype(np.int8)
            for plan in plans
        ],
    }
    by_segment: dict[str, list[NDArray[Any]]] = {
        "segment_unit": [plan.zoning.units.of_segment.astype(np.int32) + 1 for plan in plans],
        "segment_is_reserve": [plan.zoning.reserve.astype(np.int8) for plan in plans],
    }
    return {
        **{name: (("strategy", "unit"), _padded(rows)) for name, rows in by_unit.items()},
        **{name: (("strategy", "segment"), _padded(rows)) for name, rows in by_segment.items()},
        "segment_size": (("segment",), size),
        "segment_unfished_density": (("segment",), plans[0].population.unfished_density),
    }


def _padded(by_strategy: Sequence[NDArray[Any] | None]) -> NDArray[Any]:
    """Stack strategies that differ in their units or series, padding with NaN, 0 or blank."""
    given = [values for values in by_strategy if values is not None]
    shape = np.max([values.shape for values in given], axis=0)
    gap = {"f": np.nan, "O": ""}.get(given[0].dtype.kind, 0)
    stacked = np.full((len(by_strategy), *shape), gap, dtype=given[0].dtype)
    for row, values in zip(stacked, by_strategy, strict=True):
        if values is not None:
            row[..., : values.shape[-1]] = values
    return stacked


def _provenance(experiment: Experiment) -> dict[str, Any]:
    settings, coast = experiment.settings, experiment.geography.coast
    return {
        "Conventions": "CF-1.11",
        "format_version": FORMAT,
        "spatialfish_version": __version__,
        "title": settings.name,
        "seed": settings.seed,
        "scenario": tomli_w.dumps(experiment.scenario.resolved(coast.size_units)),
        "settings": json.dumps(settings.model_dump(), default=str),
        "own_rules": json.dumps(experiment.own_code),
        "input_checksums": json.dumps(experiment.checksums),
        "warnings": json.dumps(experiment.warnings),
        "credits": json.dumps(list(dict.fromkeys(filter(None, [*settings.credits, coast.credit])))),
        "coast_kind": coast.geometry_type,
        "size_units": coast.size_units,
    }
