"""``plan``: checks the arguments, runs the search, and writes the plan's folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import SubElement

import pandas as pd

from spatialfish.advice.advise import advise
from spatialfish.design.setup import check_within
from spatialfish.design.tuning.stages import replicates_for
from spatialfish.design.zones.zones import FILE, add_text, gpx_root, write_xml
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, collected_warnings, listed
from spatialfish.planning import information, tables, wording
from spatialfish.planning.choices import Drafter, Fixed
from spatialfish.planning.search import Search
from spatialfish.planning.start import begin, box_scenario, keep_history
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.findings import Findings, write_tables
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import on_selection_draws
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.document import Document
from spatialfish.scenario.loader import (
    Scenario,
    ScenarioSource,
    input_files,
    load_run,
    load_scenario,
)
from spatialfish.storage.folders import output_folder

_MOST_UNITS, _LONGEST_PERIOD, _FEWEST_REPLICATES = 60, 20, 10
_ALTERNATIVE, _TESTED = "alternative.gpkg", "tested.csv"
_COMMENT = """\
The strategy "plan" reads its units and reserves from zones.gpkg. To score it, or your edit of it:
  spatialfish run scenario.toml --out scored
For each year's openings and quotas:
  spatialfish advise scenario.toml dives.csv"""


def plan(
    scenario: ScenarioSource | None = None,
    *,
    bbox: Sequence[float] | None = None,
    species: str | None = None,
    surveys: str | Path | None = None,
    catches: str | Path | None = None,
    share: float | None = None,
    period: int | None = None,
    units: int | None = None,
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
    """Choose reserves, units, a calendar and a quota rule, with boundaries that can be stated.

    Each choice is tuned to the objectives, across the uncertainty in the map, the species and its
    movement. The best is proved on fresh draws against the simplest plan, one yearly quota with no
    zones, at the same risk. If that is as good, it is the plan.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`. The
        plan keeps the fleet, surveys and size limits of its first strategy that fishes.
    bbox, species, surveys
        In place of a scenario: the coast as west, south, east and north in degrees, a species
        preset, and a table of dive counts with their ``lon`` and ``lat``.
    catches
        With ``bbox``: a table of ``year`` and ``catch_kg`` since fishing began.
    share, period, units
        Fix the share of the coast in reserves, the years between a unit's openings, or the number
        of units. By default each is chosen.
    out
        The folder to write. By default nothing is written.
    replicates
        How many fresh futures to prove the plan on. By default 300 for a probability of 90%.
    years, seed
        Replace the scenario's own.
    changes
        Dotted keys to replace, such as ``{"coast.land": "land.gpkg"}``. A key of movement that is
        set here is taken as known.
    threads
        How many to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to send the work to.
    overwrite
        Whether to replace earlier results in ``out``.
    report
        Whether to write ``report.html`` and its figures.
    progress
        Whether to show progress bars.

    Returns
    -------
    Findings
        The layer ``zones``, and the tables ``boundaries``, ``by_zone``, ``quotas``, ``finalists``,
        ``screened``, ``objectives``, ``migration_cases``, ``information``, ``transects`` and
        ``tested``.

    Examples
    --------
    A rough look at a three-year rotation, on far too few futures to rely on:

    >>> import spatialfish
    >>> found = spatialfish.plan("first-plan", share=0, period=3, units=3, replicates=10, years=6,
    ...                          changes={"coast.segment_length_m": 2000})
    >>> found["by_zone"]["kind"].tolist()
    ['unit', 'unit', 'unit']
    """
    _check_choices(fixed := Fixed(share, period, units), replicates)
    source = _source(
        scenario, {"bbox": bbox, "species": species, "surveys": surveys}, catches, changes
    )
    loaded = load_run(source, None if scenario is None else changes, years=years, seed=seed)
    probabilities = [each.probability for each in loaded.settings.objective] or [0.9]
    count = replicates or 3 * replicates_for(probabilities) // 2
    with (
        output_folder(out, overwrite=overwrite, inputs=[*input_files(loaded), catches]) as staged,
        open_workers(threads, scheduler) as workers,
        TemporaryDirectory(prefix="spatialfish-") as temporary,
    ):
        work, evaluator = Path(temporary), Evaluator(workers, progress=progress)
        start = begin(
            loaded,
            evaluator,
            from_box=scenario is None,
            catches=catches,
            given=frozenset(changes or ()),
            replicates=count,
            work=work,
        )
        drafter = Drafter(start, on_selection_draws(start.scenario).settings.seed, work)
        search = Search(drafter, fixed, evaluator, count)
        search.run()
        (folder := staged or work / "plan").mkdir(exist_ok=True)
        found = _findings(search, evaluator, folder)
        if staged is not None:
            write_tables(found, folder)
            drafter.zones(search.best).write_for_plotters(folder)
            _write_waypoints(found["transects"], folder / "transects.gpx")
            keep_history(work, folder)
            if report:
                from spatialfish.planning.page import add_report  # loads matplotlib

                add_report(found, search, folder)
    return found


def _check_choices(fixed: Fixed, replicates: int | None) -> None:
    check_within("--share", fixed.share, 0, 1)
    check_within("--share", fixed.share, 0, 0.8)
    check_within("--period", fixed.period, 1, _LONGEST_PERIOD)
    check_within("--units", fixed.units, 1, _MOST_UNITS)
    check_within("--replicates", replicates, _FEWEST_REPLICATES, None)
    if fixed.units and fixed.period and fixed.units < fixed.period:
        raise InputError(
            f"--units {fixed.units} leaves years of a {fixed.period}-year rotation with nothing "
            "open. Give at least as many units as years."
        )


def _source(
    scenario: ScenarioSource | None,
    box: Mapping[str, Any],
    catches: str | Path | None,
    changes: Mapping[str, Any] | None,
) -> ScenarioSource:
    given = [
        f"--{name}" for name, value in {**box, "catches": catches}.items() if value is not None
    ]
    if scenario is not None and given:
        raise InputError(f"Give a scenario, or {listed(given)} and the rest, but not both.")
    if scenario is not None:
        return scenario
    if missing := [f"--{name}" for name, value in box.items() if value is None]:
        raise InputError(
            f"Give a scenario, or --bbox, --species and --surveys. This lacks {listed(missing)}."
        )
    return box_scenario(box["bbox"], box["species"], box["surveys"], changes)


def _findings(search: Search, evaluator: Evaluator, folder: Path) -> Findings:
    """The plan's tables and words. Its scenario is written too, as the quotas come from it."""
    found = search.drafter.zones(search.best).tables | {"by_zone": tables.by_zone(search)}
    found |= {"finalists": tables.finalists(search), "screened": tables.screened(search)}
    found |= {"objectives": search.objectives(search.best), "tested": tables.tested(search)}
    found |= {"migration_cases": information.migration_cases(search)}
    found |= {"transects": information.next_transects(search)}
    shared = None
    if not evaluator.interrupted:
        with evaluator.keeping_the_best(
            "The plan is whole, but its value of information was interrupted."
        ):
            shared = information.with_shared_years(search)
            found["information"] = information.value_of_information(search)
    written = _write_scenario(search, found, folder)
    found["quotas"] = tables.quotas(search, found["by_zone"], _first_advice(written, search))
    warnings = evaluator.warnings + caveat_warnings(wording.plan_caveats(search))
    shown = [
        "plan",
        "units",
        "period",
        "share",
        "harvest_rate",
        "long_run_catch_kg",
        "achieved",
        "gain",
    ]
    overview = found["finalists"][shown].round(3)
    return Findings(
        found, warnings, wording.answer(search, found, shared), overview, evaluator.interrupted
    )


def _write_scenario(search: Search, found: Mapping[str, pd.DataFrame], folder: Path) -> Scenario:
    drafter, best = search.drafter, search.best
    write_tables(Findings({name: found[name] for name in ("zones", "tested")}, []), folder)
    own: Document = drafter.strategy(best, search.rates[best], FILE) | {
        "name": tables.PLAN,
        "tested": _TESTED,
    }
    # Dives that weigh nothing get the mass of a fished stock, which is what the test surveyed.
    mass_g = tables.plan_data(search)["mean_mass_g"].mean().item()
    own["limit"]["baseline_mass_g"] = float(f"{mass_g:.3g}")
    strategies = [own]
    if best != search.simple:
        simple = drafter.strategy(search.simple, search.rates[search.simple], FILE)
        strategies.append(
            simple
            | {"name": tables.SIMPLE_NAME}
            | ({} if search.by_unit else {"units": {"count": 1}})
        )
    if search.zoned not in (best, search.simple):
        drafter.zones(search.zoned).layer.to_file(folder / _ALTERNATIVE, layer="zones")
        zoned = drafter.strategy(search.zoned, search.rates[search.zoned], _ALTERNATIVE)
        strategies.append(zoned | {"name": tables.ZONED_NAME})
    document = with_inputs_copied(drafter.start.scenario, folder)
    # The strategy that they all start from may name files, which have now been copied.
    kept = {
        key: value
        for key, value in document["strategy"][0].items()
        if key not in ("name", "survey")
    }
    document |= {"strategy": [each | kept for each in strategies], "replicates": search.replicates}
    write_scenario(document, folder, _COMMENT)
    return load_scenario(folder / "scenario.toml")


def _first_advice(scenario: Scenario, search: Search) -> pd.DataFrame | None:
    """What ``advise`` makes of the dives that the plan was made from."""
    surveys, dives, first = (
        scenario.settings.habitat.surveys,
        search.drafter.start.dives,
        scenario.settings.start_year,
    )
    if surveys is None or dives is None or (dives.last_year or first) > first:
        return None
    options = surveys.model_dump(include={"sheet", "encoding", "decimal", "columns", "where"})
    with collected_warnings(show=False):  # they have been given already
        return advise(scenario, surveys.file, year=first, **options)


def _write_waypoints(transects: pd.DataFrame, path: Path) -> None:
    root = gpx_root()
    for row in transects.to_dict("records"):
        point = SubElement(root, "wpt", lat=str(row["lat"]), lon=str(row["lon"]))
        add_text(point, "name", f"T{row['transect']}")
    write_xml(root, path)
