"""``design_rotation``: checks the arguments, runs the stages and writes the design."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spatialfish.design.assumptions import Vary, assumptions_of
from spatialfish.design.export import export_design
from spatialfish.design.rotation import constraints
from spatialfish.design.rotation.pieces import FishableCoast
from spatialfish.design.rotation.stages import RotationDesign
from spatialfish.design.rotation.summary import answer, readable_units, tables_of
from spatialfish.design.scores import named_caveats, readable_scores
from spatialfish.design.setup import Setup, check_within
from spatialfish.design.zones.of_designs import zone_units, zoned
from spatialfish.design.zones.zones import FILE as ZONES_FILE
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
    """Split the coast into compact rotation units, so that every year opens about the same stock.

    Simulated annealing minimises the distance by water within units, while keeping each year's
    unfished stock within 5% of even and each unit's within 15%. Lists of ``units``, ``period`` or
    ``insurance_units`` give several rotations. The design is the one that meets the objectives in
    most cases, and then lands the most at equal spawning biomass. It is validated on other random
    draws, against the present strategy and against units of equal length.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    units
        How many units, up to 600, or a list of counts to compare.
    period
        The years between a unit's openings, or a list of periods to compare.
    insurance_units
        How many of the ``units`` are spares, which open only when no other does, or a list of
        counts to compare.
    keep_areas
        Whether to make each unit of the coast's whole areas.
    max_port_km
        All of each unit must be this near one port, by water. By default there is no limit.
    strategy
        The name of the strategy whose fleet, catch limit and reserves to keep. By default, the
        first rotation, or else the first that fishes.
    conservation_weight
        From 0 (catch alone) to 1 (spawning biomass alone), for choosing among rotations that can't
        be brought to equal spawning biomass.
    vary, samples
        Cases of assumptions, as for `sweep`. One design serves them all.
    out
        The folder to write. By default nothing is written.
    replicates, years, seed
        Replace the scenario's own.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    threads
        How many to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to send the work to.
    overwrite
        Whether to replace earlier results in ``out``.
    report
        Whether to write ``report.html`` and its figures.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Findings
        The layers ``units`` and ``segments``, and the tables ``by_unit``, ``by_year``, ``scores``,
        ``margins`` and ``cases`` (with ``vary``). On a real coast, also the layer ``zones`` of
        simple polygons, with ``boundaries`` and ``boundary_cost``.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 8, "segment_length_m": 1000},
    ...     "species": {"preset": "giant-red-sea-cucumber", "recruitment_sigma": 0},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "strategy": [{"name": "annual"}],
    ... }
    >>> found = spatialfish.design_rotation(scenario, units=4, period=2, years=8, replicates=1)
    >>> found["by_year"][["first_year", "units", "length_km"]]
       first_year units  length_km
    0           1  1, 3        4.0
    1           2  2, 4        4.0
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
        fishable = FishableCoast.of(setup)
        options: dict[str, Any] = {"keep_areas": keep_areas, "max_port_km": max_port_km}
        constraints.check(fishable, max(each.units for each in patterns), **options)
        with TemporaryDirectory(prefix="spatialfish-") as temp_folder, setup.keeping_the_best():
            design = RotationDesign(setup, fishable, conservation_weight, Path(temp_folder))
            design.draw_layouts(patterns, **options)
            design.select()
            design.validate()
        if not design.layouts:
            raise KeyboardInterrupt
        for sentence in constraints.unmet(design.best_layout, **options):
            setup.evaluator.warn(sentence)
        pattern, stock_kg = design.best_layout.pattern, fishable.stock_kg.mean(axis=0)
        draw = partial(
            zone_units, setup, stock_kg, pattern.units, pattern.insurance_units, pattern.period
        )
        simple = zoned(setup, draw, design.as_variant, design.validation.get(design.name))
        tables = tables_of(design) | (simple.tables if simple else {})
        overview = readable_units(tables["by_unit"])
        if design.validation:
            overview = readable_scores(design.validation, design.name, design.equal_stock)
        warnings = setup.evaluator.warnings + caveat_warnings(named_caveats(design.validation))
        sentences = answer(design) + ([simple.sentence] if simple else [])
        found = Findings(tables, warnings, sentences, overview, setup.evaluator.interrupted)
        if folder is not None:
            variants = (
                {"rotation in simple zones": design.as_variant({"file": ZONES_FILE})}
                if simple
                else {}
            )
            variants["designed rotation"] = design.as_variant({"file": FILE})
            export_design(found, setup, variants, FILE, folder, simple)
            if report:
                from spatialfish.design.rotation.page import add_report  # loads matplotlib

                add_report(found, design, folder, simple)
    return found


def _check_strategy(setup: Setup) -> None:
    """Refuse settings that name existing units: the new units 1, 2, 3 could be taken for them."""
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
