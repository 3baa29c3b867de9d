"""A plan's ``report.html``: a page for a meeting, which works on a phone and prints on A4."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.design.zones.figure import zones_figure
from spatialfish.design.zones.zones import Zone
from spatialfish.planning import wording
from spatialfish.planning.choices import FEWEST_DIVES, Choice
from spatialfish.planning.search import Search
from spatialfish.planning.tables import FREE_NAME, PLAN, SIMPLE_NAME, ZONED_NAME
from spatialfish.report.page import (
    Block,
    Bullets,
    Entry,
    PageSection,
    PageTable,
    Picture,
    write_page,
)
from spatialfish.report.style import INK, save
from spatialfish.results.comparison import Change
from spatialfish.results.findings import Findings
from spatialfish.wording import fine_percent, joined, percent, rounded, weight_text

_TITLES = {PLAN: "This plan", SIMPLE_NAME: "One yearly quota", ZONED_NAME: "The best with zones"}


def add_report(found: Findings, search: Search, folder: Path) -> None:
    settings, drafter, figures = search.drafter.start.settings, search.drafter, folder / "figures"
    save(
        zones_figure(drafter.zones(search.best), _turns(search, search.best)), figures / "zones.png"
    )
    caption = "Black lines bound the units." + " Red lines bound the reserves." * bool(
        search.best.share
    )
    sections = [
        PageSection("The map", [Picture(figures / "zones.png", caption)]),
        PageSection("The calendar", [_calendar(search, found["by_zone"])]),
        PageSection(f"Quotas for {settings.start_year}", list(_quotas(search, found["quotas"]))),
        PageSection("What to expect", list(_expectations(search, found))),
        PageSection("The zones", list(_zones(search, found["by_zone"]))),
        PageSection("Other plans", list(_rivals(search, found["finalists"], figures))),
        PageSection("What to find out next", list(_information(search, found, figures))),
    ]
    write_page(
        folder / "report.html",
        title=f"{settings.name}: a plan",
        subtitle="Interrupted: the best plan so far" * found.interrupted,
        answer=found.answer[:2],
        sections=sections,
        credits=[*settings.credits, drafter.coast.credit],
    )


def _expectations(search: Search, found: Findings) -> Iterator[Block]:
    yield from found.answer[2:-1]
    yield "These are guesses:"
    yield Bullets([f"{each[0].upper()}{each[1:]}." for each in wording.guesses(search)])
    if found.warnings:
        yield "Before the meeting, read the notes on the inputs, in warnings.txt."


def _turns(search: Search, choice: Choice) -> dict[str, str]:
    """Each unit's colour key: when it opens or, if all open every year, the unit itself."""

    def turn(unit: Zone) -> str:
        if choice.period == 1:
            return unit.title if choice.units > 1 else "Open every year"
        return f"Opens {unit.first_year}, {unit.first_year + choice.period}, ..."

    units, spare = search.drafter.zones(choice).of_kind("unit"), search.drafter.spare_units(choice)
    return {each.name: "Spare" if each.name in spare else turn(each) for each in units}


def _calendar(search: Search, zones: pd.DataFrame) -> Block:
    period, first = search.best.period, search.drafter.start.settings.start_year
    if period == 1:
        return (
            f"All shore outside any reserve opens every year from {first}, once it has been "
            "surveyed."
        )
    units = zones[(zones["kind"] == "unit") & ~zones["is_spare"]]
    names = "Unit " + units["zone"]
    rows = [
        (str(year), ", ".join(names[(year - units["first_year"]) % period == 0]) or "None")
        for year in range(first, first + max(2 * period, 6))
    ]
    return PageTable(
        pd.DataFrame(rows, columns=["Year", "Open"]), "And so on. All other units rest."
    )


def _quotas(search: Search, quotas: pd.DataFrame) -> Iterator[Block]:
    has_dives, stated = search.drafter.start.dives is not None, quotas.dropna(subset="limit_kg")
    later = ("Set in " + quotas["year"].astype(str)).where(quotas["median"].notna(), "If needed")
    table = pd.DataFrame(
        {
            "Unit": quotas["zone"],
            "Quota": quotas["limit_kg"].map(weight_text, na_action="ignore").fillna(later),
            "Likely range": [
                "-" if np.isnan(low) else f"{weight_text(low)} to {weight_text(high)}"
                for low, high in quotas[["q05", "q95"]].to_numpy()
            ],
        }
        | ({"Dives": quotas["dive_sites"]} if has_dives else {})
    )
    source = "the dives so far" if has_dives else "the assumed map, as there are no dives"
    yield PageTable(
        table,
        f"{weight_text(stated['limit_kg'].sum())} in all, from {source}. The range is of the quota "
        "at the unit's first opening, after a new survey, in nine futures of ten.",
    )
    if has_dives and len(thin := stated["zone"][stated["dive_sites"] < FEWEST_DIVES]):
        names = joined([f"unit {name}" for name in thin])
        yield f"There are too few dives in {names} to rely on. Survey again before opening."
    yield from (f"Take care: {each.clause}." for each in wording.mass_caveat(search))
    yield "Each later quota is set in the same way, from that year's dives."


def _zones(search: Search, table: pd.DataFrame) -> Iterator[Block]:
    zones = search.drafter.zones(search.best)
    yield (
        "Positions are in WGS 84, and lines run straight between them in latitude and longitude. "
        "All shore inside a line belongs to that zone. A reserve stays closed when its unit opens."
    )
    for zone, row in zip(zones.zones, table.to_dict("records"), strict=True):
        yield Entry(zone.title, [wording.zone_reason(search, row), zones.boundary_text(zone)])


def _rivals(search: Search, finalists: pd.DataFrame, figures: Path) -> Iterator[Block]:
    noun = wording.earned(search).capitalize()
    stated = rounded if noun == "Profit" else weight_text
    rows = [
        {
            "Plan": _TITLES.get(row["plan"], "The runner-up"),
            "Yearly rate": fine_percent(row["harvest_rate"]),
            "Catch a year": weight_text(row["long_run_catch_kg"]),
            "Aim met": percent(row["achieved"]),
            f"{noun} at equal risk": stated(row["at_equal_risk"])
            if pd.notna(row["at_equal_risk"])
            else "-",
            "Gain": Change(row["gain"], row["upper"] - row["gain"]).words("%"),
        }
        for row in finalists[finalists["plan"] != FREE_NAME].to_dict("records")
    ]
    yield PageTable(
        pd.DataFrame(rows),
        "All met the same futures, with as many dives a year. For equal risk, each rate is moved "
        "until those futures just meet the aim. The gain is over one yearly quota, and ± is its "
        "95% interval.",
    )
    if search.zoned not in (search.best, search.simple):
        save(
            zones_figure(search.drafter.zones(search.zoned), _turns(search, search.zoned)),
            figures / "alternative.png",
        )
        yield Picture(
            figures / "alternative.png",
            "Not recommended, but the best with zones. "
            f"{wording.what_to_do(search, search.zoned)}.",
        )
    yield from wording.boundary_cost(search)


def _information(search: Search, found: Findings, figures: Path) -> Iterator[Block]:
    if "information" in found:
        table = found["information"]
        yield wording.information_text(search, table)
        rows = [
            (
                wording.KNOWING[row["knowing"]].capitalize(),
                Change(row["gain"], row["upper"] - row["gain"]).words("%"),
            )
            for row in table.to_dict("records")
        ]
        yield PageTable(
            pd.DataFrame(rows, columns=["If you knew", f"Gain in {wording.earned(search)}"]),
            "The mean gain at the same risk, from setting the harvest rate by what is learnt. The "
            "news could be bad, and the rate would then fall.",
        )
    if len(cases := found["migration_cases"]):
        rows = [
            (wording.case_text(row).capitalize(), percent(row["achieved"]))
            for row in cases.to_dict("records")
        ]
        yield PageTable(
            pd.DataFrame(rows, columns=["If", "Aim met"]),
            f"Each row has about {cases['futures'].median():.0f} futures.",
        )
    drafter, places = search.drafter, found["transects"]
    figure = zones_figure(drafter.zones(search.best), _turns(search, search.best))
    ticks = drafter.chart.from_degrees(places[["lon", "lat"]].to_numpy())
    figure.axes[0].plot(
        *drafter.chart.to_metres(ticks).T, "D", ms=10, mfc="#FFE100", mec=INK, zorder=7
    )
    save(figure, figures / "transects.png")
    yield Picture(
        figures / "transects.png",
        f"The next {len(places)} transects, as yellow diamonds. Each is a random place in a "
        "stretch "
        "with few dives so far. Don't move them to better ground, as that would inflate the quota.",
    )
