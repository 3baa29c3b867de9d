"""``design_reserves``: checks the arguments, runs the stages and writes the design."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from spatialfish.coast.water.mesh import widths_m
from spatialfish.design.assumptions import Vary, assumptions_of
from spatialfish.design.export import export_design
from spatialfish.design.reserves.constraints import ROUNDING, Blocks, Constraints, Place, locks
from spatialfish.design.reserves.stages import DESIGNED, ReserveDesign, as_managed, heavy_fishing
from spatialfish.design.reserves.summary import answer, overview, tables_of
from spatialfish.design.setup import Setup, check_within
from spatialfish.design.zones.of_designs import Zoned, zone_reserves, zoned
from spatialfish.design.zones.zones import FILE as ZONES_FILE
from spatialfish.design.zones.zones import Zones
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.findings import Findings
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder

FILE = "reserves.gpkg"
_USUAL_LENGTH_KM = 30.0
_USUAL_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5)
# A lone reserve's least length, as a share of the network's: one fits after rounding, two don't.
_LONE_RESERVE = 0.6
_BLOCKS_TO_A_RESERVE = 6
_BLOCKS_TO_A_NETWORK = 40  # at the least, so that the share can be met closely


def design_reserves(
    scenario: ScenarioSource,
    *,
    share: float,
    min_length_km: float | None = None,
    representation: float = 0.5,
    lock_in: Iterable[Place] | Place = (),
    lock_out: Iterable[Place] | Place = (),
    conservation_weight: float | None = None,
    harvest_rate: float | None = None,
    strategy: str | None = None,
    frontier: Sequence[float] | None = None,
    vary: Vary | None = None,
    samples: int | None = None,
    effort: float = 1.0,
    time_limit_s: float = 180.0,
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
    """Choose where to put no-take reserves (MPAs), and validate the network in simulation.

    A network's score is ``catch ** (1 - w) * spawning biomass ** w`` in the later years, where
    ``w`` is the conservation weight. Simulated annealing on a fast surrogate model proposes
    networks. The best are simulated in full, and one is selected. It is then validated on other
    random draws, against evenly spaced, densest-first and random networks, and against no reserves.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    share
        The share of the coast to close, between 0 and 1, counting the coast's own reserves.
    min_length_km
        The least length of shore in a reserve. By default 30 km, or less if the share is too small
        for that.
    representation
        Close at least this multiple of ``share`` in each exposure class, from 0 to 1.
    lock_in, lock_out
        Places that must be closed, and places that must stay open. Each is a file, an area, a
        segment id, or a dict in the form of a strategy's ``reserves``.
    conservation_weight
        From 0 (catch alone) to 1 (spawning biomass alone). By default it is 0.5, and networks that
        beat the simpler ones on both measures are preferred.
    harvest_rate
        The yearly harvest rate of the heavy fishing to design against, on all open shore. By
        default it is the rate at twice the fishing mortality of MSY, or the strategy's own fixed
        rate if that is already above MSY's.
    strategy
        The name of a strategy to design against in place of heavy fishing. With ``harvest_rate``,
        only its gear and size limits are used. By default, those of the first strategy that fishes
        are used.
    frontier
        Other shares to design for, to show the trade-off. By default 0.1 to 0.5; ``[]`` skips them.
    vary, samples
        Cases of assumptions, as for `sweep`. One network is designed to serve them all.
    effort
        Multiplies the number of search steps.
    time_limit_s
        Seconds after which the search stops, with a warning. Simulations take extra time.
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
        The layers ``reserves`` and ``segments``, and the tables ``by_reserve``, ``representation``,
        ``scores``, ``margins``, ``frontier`` (if there is one) and ``cases`` (with ``vary``).
        On a real coast, also the layer ``zones``, with ``boundaries`` and ``boundary_cost``.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 4, "segment_length_m": 1000},
    ...     "species": {"preset": "giant-red-sea-cucumber", "recruitment_sigma": 0},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.5},
    ...     "strategy": [{"name": "annual"}],
    ... }
    >>> found = spatialfish.design_reserves(
    ...     scenario, share=0.5, min_length_km=2, frontier=[], effort=0.05, years=10, replicates=1
    ... )
    >>> found["by_reserve"][["reserve", "length_km", "stock_fraction"]].round(2)
       reserve  length_km  stock_fraction
    0        1        2.0             0.5
    """
    check_within("--share", share, 0, 1, is_open=True)
    for each in () if frontier is None else frontier:
        check_within("--frontier", each, 0, 1, is_open=True)
    check_within("--representation", representation, 0, 1)
    check_within("--conservation-weight", conservation_weight, 0, 1)
    check_within("--harvest-rate", harvest_rate, 0, 1, is_open=True)
    check_within("--min-length-km", min_length_km, 0, None)
    check_within("--effort", effort, 0, 1000, is_open=True)
    check_within("--time-limit-s", time_limit_s, 0, None)
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    assumptions = assumptions_of(loaded, vary, samples)
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        setup = Setup(loaded, assumptions, strategy, Evaluator(workers, progress=progress))
        constraints = _constraints(setup, share, min_length_km, representation, lock_in, lock_out)
        is_heavy = strategy is None or harvest_rate is not None
        fishing = heavy_fishing(setup, harvest_rate) if is_heavy else as_managed(setup)
        design = ReserveDesign(setup, constraints, fishing, conservation_weight)
        with setup.keeping_the_best():
            design.run(_frontier_shares(constraints, frontier), effort, time_limit_s)
        for sentence in constraints.unmet(constraints.blocks.total(design.best_network) > 0):
            setup.evaluator.warn(sentence)
        tables = tables_of(design)
        sentences, table = answer(design, tables), overview(design, tables["by_reserve"])
        draw = partial(_zones, design, len(tables["by_reserve"]))
        if simple := zoned(setup, draw, fishing.with_reserves, design.validation.get(DESIGNED)):
            tables, sentences = tables | simple.tables, [*sentences, simple.sentence]
        warnings = setup.evaluator.warnings + caveat_warnings(design.caveats)
        found = Findings(tables, warnings, sentences, table, setup.evaluator.interrupted)
        if folder is not None:
            _write(found, design, folder, simple, report=report)
    return found


def _constraints(
    setup: Setup,
    share: float,
    min_length_km: float | None,
    representation: float,
    lock_in: Iterable[Place] | Place,
    lock_out: Iterable[Place] | Place,
) -> Constraints:
    locked_in, locked_out = locks(setup.coast, lock_in, lock_out)
    closed_km = share * widths_m(setup.coast).sum() / 1000
    least_km = _USUAL_LENGTH_KM if min_length_km is None else min_length_km
    if least_km > closed_km * (1 + ROUNDING) and not locked_in.any():
        problem = (
            f"A share of {share:g} is {closed_km:,.3g} km of this coast, which is too little for a "
            f"reserve of {least_km:g} km."
        )
        if min_length_km is not None:
            raise InputError(f"{problem} Raise --share, or lower --min-length-km.")
        setup.evaluator.warn(
            f"{problem} One shorter reserve is drawn. For several, give --min-length-km."
        )
        least_km = _LONE_RESERVE * closed_km
    block_km = min(least_km / _BLOCKS_TO_A_RESERVE, closed_km / _BLOCKS_TO_A_NETWORK)
    blocks = Blocks.of(setup.coast, 1000 * block_km, 1000 * least_km, locked_in, locked_out)
    constraints = Constraints(blocks, share, 1000 * least_km, representation)
    constraints.check()
    return constraints


def _frontier_shares(constraints: Constraints, frontier: Sequence[float] | None) -> list[float]:
    """The shares asked for, or the usual ones with room for a reserve beside locked-in places."""
    blocks = constraints.blocks
    if frontier is None:
        least_m = blocks.length_m[blocks.locked_in].sum() + constraints.min_length_m
        frontier = [each for each in _USUAL_SHARES if each * blocks.length_m.sum() >= least_m]
    return sorted({*frontier, constraints.share}) if len(frontier) else []


def _zones(design: ReserveDesign, count: int) -> Zones:
    blocks, closed = design.constraints.blocks, design.best_network
    value = (closed + design.search.best.mean(axis=0)[blocks.of_segment]) / 2
    locked_in, is_locked = blocks.locked_in[blocks.of_segment], ~blocks.free[blocks.of_segment]
    return zone_reserves(design.setup, closed, count, value, (locked_in, is_locked & ~locked_in))


def _write(
    found: Findings, design: ReserveDesign, folder: Path, simple: Zoned | None, *, report: bool
) -> None:
    managed, fishing = as_managed(design.setup), design.fishing
    variants = (
        {f"{managed.name} with simple zones": managed.with_reserves({"file": ZONES_FILE})}
        if simple
        else {}
    )
    variants[f"{managed.name} with designed reserves"] = managed.with_reserves({"file": FILE})
    if fishing.name != managed.name:
        variants[fishing.name] = fishing.with_reserves(None)
        variants[f"{fishing.name} with designed reserves"] = fishing.with_reserves({"file": FILE})
    export_design(found, design.setup, variants, FILE, folder, simple)
    if report:
        from spatialfish.design.reserves.page import add_report  # loads matplotlib

        add_report(found, design, folder, simple)
