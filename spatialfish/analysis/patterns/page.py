"""The page and figures of ``patterns``."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from spatialfish.analysis.patterns.disclosure import Disclosure
from spatialfish.analysis.patterns.maps import Stretches
from spatialfish.analysis.patterns.tables import Run
from spatialfish.report.charts import Chart
from spatialfish.report.colouring import exposure_classes
from spatialfish.report.page import Block, Folded, Picture, Section, Table, write_page
from spatialfish.report.style import GREY, colour, save
from spatialfish.results.findings import Findings

_MOST_ROWS = 200
_PDSH = {
    "pdsh_total_open": "Total, all open areas",
    "pdsh_total_fished": "Total, fished areas",
    "pdsh_mean_open": "Mean of open areas",
    "pdsh_mean_fished": "Mean of fished areas",
}
_HEADINGS = {
    "catch_kg": "Catch, kg",
    "undissolved_km": "Undissolved km",
    "dissolved_km": "Dissolved km",
    "km_per_tonne": "km per tonne",
    "open_km": "Open km",
    "km": "km",
}


def write_patterns_page(
    found: Findings, shown: Mapping[Run, Disclosure], logbook: str, folder: Path
) -> None:
    first = next(iter(shown.values()))
    stretches, yearly_map = Stretches.of(first), folder / "figures" / "yearly.png"
    save(stretches.revisit_map(), folder / "figures" / "revisits.png")
    save(stretches.yearly_map(), yearly_map)
    sections = [
        Section("Where", [stretches.interactive(), Folded("Year by year", [Picture(yearly_map)])]),
        Section("How much shore", list(_how_much(first))),
        Section("How often", [_revisits(first.history.revisits)]),
        Section("Which shore", list(_which_shore(first))),
    ]
    if len(shown) > 1:
        sections.append(Section("All runs", [_all_runs(found["patterns"])]))
    if checks := list(_to_check(found)):
        sections.append(Section("Dives to check", checks))
    write_page(
        folder / "report.html",
        title="Harvest patterns",
        subtitle=logbook,
        answer=found.answer,
        sections=sections,
        warnings=found.warnings,
        credits=[stretches.scene.credit],
    )


def _how_much(shown: Disclosure) -> Iterator[Block]:
    yearly, areas = shown.yearly, shown.areas
    lines = [
        {"x": yearly["year"], "y": 100 * yearly[name], "name": label, "line": {"color": colour(n)}}
        | {"mode": "lines+markers"}
        for n, (name, label) in enumerate(_PDSH.items())
    ]
    layout = {
        "xaxis": {"title": {"text": "Year"}, "tickformat": "d", "dtick": max(1, len(yearly) // 12)},
        "yaxis": {"title": {"text": "Open shore fished (%)"}, "rangemode": "tozero"},
        "showlegend": True,
    }
    yield Chart({"data": lines, "layout": layout}, "The share harvested, in its four forms.")
    effort = ["dives", "vessels", "catch_kg", "undissolved_km", "dissolved_km"]
    yield _table(
        yearly[["year", *effort, "km_per_tonne", "areas_fished"]],
        "Dissolved length counts a year's overlapping dives once. Undissolved length adds them.",
    )
    by_area = 100 * areas.pivot(index="area", columns="year", values="pdsh").iloc[:, -12:]
    by_area = by_area.loc[areas["area"].unique()].round(1).rename(columns=str).reset_index()
    blank = " A dash is hidden, or has no open shore." * shown.hides
    yield Folded("By area", [_table(by_area, f"Per cent of open shore fished.{blank}")])


def _revisits(revisits: pd.DataFrame) -> Chart:
    bars = [
        {"type": "bar", "x": revisits["years_fished"], "y": 100 * revisits[name], "name": label}
        | {"marker": {"color": shade}}
        for name, label, shade in (
            ("share", "This fleet", colour(0)),
            ("share_if_random", "At random", GREY),
        )
    ]
    layout = {
        "xaxis": {"title": {"text": "Years fished"}, "dtick": max(1, len(revisits) // 12)},
        "yaxis": {"title": {"text": "Share of the shore ever fished (%)"}},
        "showlegend": True,
    }
    caption = "A random fleet fishes as much open shore each year, with no liking for any of it."
    return Chart({"data": bars, "layout": layout}, caption, height=340)


def _which_shore(shown: Disclosure) -> Iterator[Block]:
    history = shown.history
    exposure = history.exposure.query("open_km > 0 or undissolved_km > 0")
    shares = {
        "exposure": exposure_classes(exposure["exposure"]).values,
        "open_km": exposure["open_km"],
        "Open shore, %": (100 * exposure["shore_share"]).round(1),
        "Effort, %": (100 * exposure["effort_share"]).round(1),
    }
    yield _table(pd.DataFrame(shares), "Effort is undissolved length.")
    if not history.is_dense.any():
        yield "No density is known. Give --transects to see which dense places were never fished."
        return
    segments = history.axis.coast.segments
    km = pd.Series(history.axis.coast.size / 1000, segments["area"])
    dense = {"Dense km": km * history.is_dense, "No dive shown, km": km * shown.dense_unfished}
    by_area = pd.DataFrame(dense).groupby("area").sum().nlargest(10, "No dive shown, km")
    yield _table(
        by_area[by_area["Dense km"] > 0].reset_index(),
        "The areas with most unfished shore in the densest tenth. It is in dense_unfished.gpkg.",
    )


def _all_runs(patterns: pd.DataFrame) -> Table:
    if "strategy" in patterns:
        wide = patterns.pivot_table("value", "pattern", "strategy", sort=False)
        patterns = wide.reset_index()
    return Table(patterns.round(3), "Means over replicates.")


def _to_check(found: Findings) -> Iterator[Block]:
    for name, title in (
        ("unplaced", "Left out"),
        ("doubtful", "Counted, but doubtful"),
        ("in_closures", "On closed shore, to the nearest segment"),
    ):
        if name in found and len(dives := found[name]):
            yield Folded(f"{title} ({len(dives):,})", [_table(dives, f"See {name}.csv.")])


def _table(frame: pd.DataFrame, caption: str) -> Table:
    headings = {name: _HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in frame}
    more = f" These are the first {_MOST_ROWS} rows." * (len(frame) > _MOST_ROWS)
    return Table(frame.head(_MOST_ROWS).rename(columns=headings), caption + more)
