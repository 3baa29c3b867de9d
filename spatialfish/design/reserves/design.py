"""Designing a network of reserves."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from spatialfish.coast.water.mesh import widths_m
from spatialfish.design.assumptions import Vary, assumptions_of
from spatialfish.design.export import hand_over
from spatialfish.design.reserves.constraints import ROUNDING, Blocks, Constraints, Place, locks
from spatialfish.design.reserves.stages import ReserveDesign, as_managed, heavy_fishing
from spatialfish.design.reserves.summary import answer, overview, tables_of
from spatialfish.design.setup import Setup, check_within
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
_ALONE = 0.6  # of a network's length: two such reserves don't fit, and rounding leaves room for one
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
    """Choose the ``share`` of the coast to close, and prove the choice in simulation.

    A network's score is ``catch ** (1 - w) * spawning biomass ** w`` in the later years, for the
    ``conservation_weight`` ``w``. If that is not given it is 0.5, and networks that beat simpler
    ones on both measures come first. The design is against heavy fishing, at ``harvest_rate`` if
    that is given, or else against the ``strategy`` that is named. Each reserve is at least
    ``min_length_km`` long (30 by default), and each exposure class gets at least ``representation``
    times the share. A place to lock is a file, an area, a segment id, or a dict in the form of a
    strategy's ``reserves``. ``frontier`` lists other shares to try. ``vary`` and ``samples`` are as
    for ``sweep``, and make one network serve all the cases. ``effort`` scales the search, which
    ``time_limit_s`` cuts short. The rest is as for ``run``.

    >>> design = design_reserves("north-coast", share=0.2, frontier=[], effort=0.1)
    >>> design["reserves"], design["margins"]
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
        terms = _terms(setup, share, min_length_km, representation, lock_in, lock_out)
        is_heavy = strategy is None or harvest_rate is not None
        fishing = heavy_fishing(setup, harvest_rate) if is_heavy else as_managed(setup)
        trial = ReserveDesign(setup, terms, fishing, conservation_weight)
        with setup.keeping_the_best():
            trial.carry_out(_frontier_shares(terms, frontier), effort, time_limit_s)
        for sentence in terms.unmet(terms.blocks.total(trial.designed) > 0):
            setup.evaluator.warn(sentence)
        tables = tables_of(trial)
        words, table = answer(trial, tables), overview(trial, tables["by_reserve"])
        warnings = setup.evaluator.warnings + caveat_warnings(trial.caveats)
        design = Findings(tables, warnings, words, table, setup.evaluator.interrupted)
        if folder is not None:
            _write(design, trial, folder, report=report)
    return design


def _terms(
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
        least_km = _ALONE * closed_km
    block_km = min(least_km / _BLOCKS_TO_A_RESERVE, closed_km / _BLOCKS_TO_A_NETWORK)
    blocks = Blocks.of(setup.coast, 1000 * block_km, 1000 * least_km, locked_in, locked_out)
    terms = Constraints(blocks, share, 1000 * least_km, representation)
    terms.check()
    return terms


def _frontier_shares(terms: Constraints, frontier: Sequence[float] | None) -> list[float]:
    """Those asked for, or the usual ones that have room for a reserve beside what is locked in."""
    blocks = terms.blocks
    if frontier is None:
        least_m = blocks.length_m[blocks.locked_in].sum() + terms.min_length_m
        frontier = [each for each in _USUAL_SHARES if each * blocks.length_m.sum() >= least_m]
    return sorted({*frontier, terms.share}) if len(frontier) else []


def _write(design: Findings, trial: ReserveDesign, folder: Path, *, report: bool) -> None:
    managed, fishing = as_managed(trial.setup), trial.fishing
    plans = {f"{managed.name} with designed reserves": managed.closing({"file": FILE})}
    if fishing.name != managed.name:
        plans[fishing.name] = fishing.closing(None)
        plans[f"{fishing.name} with designed reserves"] = fishing.closing({"file": FILE})
    hand_over(design, trial.setup, plans, FILE, folder)
    if report:
        from spatialfish.design.reserves.page import add_report  # loads matplotlib

        add_report(design, trial, folder)
