"""Designing the units of a rotation."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spatialfish.design.assumptions import Vary, assumptions_of
from spatialfish.design.export import hand_over
from spatialfish.design.rotation import constraints
from spatialfish.design.rotation.pieces import FishableCoast
from spatialfish.design.rotation.stages import RotationDesign
from spatialfish.design.rotation.summary import answer, readable_units, tables_of
from spatialfish.design.scores import named_caveats, readable_scores
from spatialfish.design.setup import Setup, check_within
from spatialfish.engine.history import catches_by_place
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, listed
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.findings import Findings
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder

FILE = "units.gpkg"


def design_rotation(
    scenario: ScenarioSource,
    *,
    units: constraints.Counts,
    period: constraints.Counts,
    insurance_units: constraints.Counts = 0,
    keep_areas: bool = False,
    max_port_km: float | None = None,
    strategy: str | None = None,
    conservation_weight: float = 0.5,
    vary: Vary | None = None,
    samples: int | None = None,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Findings:
    """Split the coast into compact units, so that every year opens about the same stock.

    ``insurance_units`` are among the ``units``. Lists of these or of ``period`` are compared in
    simulation, on the scenario's objectives and then on catch at equal spawning biomass. With
    ``keep_areas`` a unit is made of whole areas, and with ``max_port_km`` all of it is that near
    one port. The fleet, limit and reserves are those of ``strategy``. ``vary`` and ``samples`` are
    as for ``sweep``, and make one design serve all the cases. The rest is as for ``run``.

    >>> design = design_rotation("north-coast", units=12, period=3, replicates=4)
    >>> design["units"], design["by_unit"]
    """
    asked = constraints.patterns_of(units, period, insurance_units)
    patterns = [each for each in asked if each.primary >= each.period]
    check_within("--max-port-km", max_port_km, 0, None, is_open=True)
    check_within("--conservation-weight", conservation_weight, 0, 1)
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    assumptions = assumptions_of(loaded, vary, samples)
    if strategy is None:
        rotations = (s.name for s in loaded.settings.strategy if s.opening.rule == "rotation")
        strategy = next(rotations, None)
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        setup = Setup(loaded, assumptions, strategy, Evaluator(workers, progress=progress))
        _check_strategy(setup)
        if skipped := [f"'{each}'" for each in asked if each not in patterns]:
            setup.evaluator.warn(f"Left out, with too few units for every year: {listed(skipped)}.")
        ground = FishableCoast.of(setup)
        limits: dict[str, Any] = {"keep_areas": keep_areas, "max_port_km": max_port_km}
        constraints.check(ground, max(each.units for each in patterns), **limits)
        with TemporaryDirectory(prefix="spatialfish-") as scratch, setup.keeping_the_best():
            trial = RotationDesign(setup, ground, conservation_weight, Path(scratch))
            trial.draw(patterns, **limits)
            trial.choose()
            trial.prove()
        if not trial.layouts:
            raise KeyboardInterrupt
        for sentence in constraints.unmet(trial.designed, **limits):
            setup.evaluator.warn(sentence)
        tables = tables_of(trial)
        overview = readable_units(tables["by_unit"])
        if trial.proof:
            overview = readable_scores(trial.proof, trial.name, trial.equal_stock)
        warnings = setup.evaluator.warnings + caveat_warnings(named_caveats(trial.proof))
        design = Findings(tables, warnings, answer(trial), overview, setup.evaluator.interrupted)
        if folder is not None:
            plan = trial.written({"file": FILE})
            hand_over(design, setup, {"designed rotation": plan}, FILE, folder)
            if report:
                from spatialfish.design.rotation.page import add_report  # loads matplotlib

                add_report(design, trial, folder)
    return design


def _check_strategy(setup: Setup) -> None:
    """The new units are named 1, 2, 3, and would pass for any old ones of those names."""
    if setup.strategy.survey.units is not None:
        raise InputError(
            f"The strategy '{setup.strategy.name}' names its present units in survey.units, and "
            "the design replaces them. Remove that key, or choose another --strategy."
        )
    areas, past = set(setup.geography.units(None).names), setup.scenario.settings.history
    by_old_units = (
        table
        for table in catches_by_place(era.limit for era in past)
        if table.column != "area" or not areas.issuperset(table.names)
    )
    if table := next(catches_by_place([setup.strategy.limit]), None) or next(by_old_units, None):
        raise InputError(
            f"{table.path} has catches for each {table.column}, and the design replaces those "
            "with new units. Give coast-wide catches instead."
        )
