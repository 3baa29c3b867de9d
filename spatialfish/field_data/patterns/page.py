"""The report page and maps of ``harvest_patterns``."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.arrays import Bools, Ints
from spatialfish.field_data.patterns.disclosure import Disclosure
from spatialfish.field_data.patterns.summary import Run
from spatialfish.field_data.patterns.terms import Terms
from spatialfish.report.charts import Chart
from spatialfish.report.colouring import Classes, exposure_classes, ramp_colours
from spatialfish.report.interactive import MOST_VALUES, InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure, map_panels
from spatialfish.report.page import Block, Folded, PageSection, PageTable, Picture, write_page
from spatialfish.report.scene import Scene
from spatialfish.report.style import GREY, colour, save
from spatialfish.results.findings import Findings

_MOST_PANELS = 12
_MOST_YEAR_CLASSES = 5
_MOST_ROWS = 200
_FISHED, _NEVER_FISHED = ramp_colours("heat", 5)[2], ramp_colours("amount", 5)[3]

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
    "kg_per_dive": "kg per dive",
}


@dataclass(frozen=True, eq=False)
class Stretches:
    """The coast cut into stretches for mapping, at each end of a published fished interval."""

    disclosure: Disclosure
    scene: Scene
    segment: Ints
    low: Ints

    @classmethod
    def of(cls, disclosure: Disclosure) -> Self:
        axis = disclosure.dives.axis
        ends = (
            each[["low", "high"]].to_numpy()
            for each in (disclosure.fished, disclosure.years_fished)
        )
        edges = np.unique(np.concatenate([[0, (axis.low + axis.length).max()], *ends], axis=None))
        cuts = pd.DataFrame({"low": edges[:-1], "high": edges[1:]})
        parts, coast = axis.by_segment(cuts), axis.coast
        scene = replace(Scene.of(coast), segments=axis.as_layer(cuts))
        return cls(disclosure, scene, parts["segment"].to_numpy(), parts["low"].to_numpy())

    def revisit_map(self) -> Figure:
        title = f"Years in which each {'patch' if self._by_patch else 'stretch'} was fished"
        return map_figure(self.scene, self._years_fished(), title=title, reserves=self._closed)

    def yearly_map(self) -> Figure:
        years = self._years[-_MOST_PANELS:]
        which = "each year" if years == self._years else f"each of the last {len(years)} years"
        panels = {str(year): self._fished(self._in_year(year)) for year in years}
        closed = dict.fromkeys(panels, self._closed)
        title = f"{'Patches' if self._by_patch else 'Shore'} fished in {which}"
        return map_panels(self.scene, panels, title=title, reserves=closed)

    def interactive(self) -> InteractiveMap:
        years = self._years[-max(1, MOST_VALUES // len(self.low)) :]
        segments = self.disclosure.dives.axis.coast.segments.iloc[self.segment]
        colourings = [
            self._years_fished(),
            self._fished(np.array([self._in_year(year) for year in years])),
            exposure_classes(segments["exposure"]),
            *([self._dense()] if self.disclosure.dives.is_dense.any() else []),
        ]
        return InteractiveMap(
            self.scene,
            [MapLayer(colouring) for colouring in colourings],
            frames=years,
            reserves=self._closed,
            details={"Area": segments["area"], "Segment": segments["segment_id"]},
        )

    def _years_fished(self) -> Classes:
        stretches, most = self.disclosure.years_fished, min(len(self._years), _MOST_YEAR_CLASSES)
        count = np.append(stretches["years_fished"], 0)[self._interval_rows(stretches)].astype(int)
        names = [str(years) for years in range(1, most + 1)]
        names[-1] += " or more" * (len(self._years) > most)
        labels = np.array(["", *names], dtype=object)[count.clip(max=most)]
        return Classes(labels, "Years fished", names, ramp="heat", missing=self._unfished_label)

    def _fished(self, is_fished: Bools) -> Classes:
        labels = np.array(["", "Fished"], dtype=object)[is_fished.astype(int)]
        return Classes(
            labels, "In the year", ["Fished"], palette=[_FISHED], missing=self._unfished_label
        )

    def _dense(self) -> Classes:
        names = ["Fished", self._unfished_label]
        code = self.disclosure.dives.is_dense.astype(int) + self.disclosure.dense_unfished
        labels = np.array(["", *names], dtype=object)[code[self.segment]]
        palette = [_FISHED, _NEVER_FISHED]
        rest = "Other patches" if self._by_patch else "Other shore"
        return Classes(labels, "The densest tenth", names, palette=palette, missing=rest)

    def _in_year(self, year: int) -> Bools:
        return (
            self._interval_rows(self.disclosure.fished[self.disclosure.fished["year"] == year]) >= 0
        )

    def _interval_rows(self, intervals: pd.DataFrame) -> Ints:
        """The row of ``intervals`` (disjoint and in order) that holds each stretch, or -1."""
        row = np.searchsorted(intervals["low"], self.low, "right") - 1
        return np.where(self.low < np.append(intervals["high"], 0)[row], row, -1)

    @property
    def _by_patch(self) -> bool:
        return self.disclosure.dives.axis.terms.by_patch

    @property
    def _years(self) -> list[int]:
        return self.disclosure.dives.yearly["year"].tolist()

    @property
    def _closed(self) -> Bools:
        return self.disclosure.dives.closed[self.segment]

    @property
    def _unfished_label(self) -> str:
        least = self.disclosure.min_vessels
        return f"Not fished, or by under {least} vessels" if self.disclosure.hides else "Not fished"


def write_patterns_page(
    found: Findings,
    disclosures: Mapping[Run, Disclosure],
    logbook: str,
    folder: Path,
    first_sections: list[PageSection],
) -> None:
    first = next(iter(disclosures.values()))
    stretches, yearly_map = Stretches.of(first), folder / "figures" / "yearly.png"
    save(stretches.revisit_map(), folder / "figures" / "revisits.png")
    save(stretches.yearly_map(), yearly_map)
    terms = first.dives.axis.terms
    which = "Which patches" if terms.by_patch else "Which shore"
    sections = [
        *first_sections,
        PageSection(
            "Where", [stretches.interactive(), Folded("Year by year", [Picture(yearly_map)])]
        ),
        PageSection(f"How much {terms.ground}", list(_shore_fished_blocks(first))),
        PageSection("How often", [_revisit_chart(first.dives.revisits, terms)]),
        PageSection(which, list(_exposure_and_density_blocks(first))),
    ]
    if len(disclosures) > 1:
        sections.append(PageSection("All runs", [_all_runs(found["patterns"])]))
    if checks := list(_dives_to_check(found, terms)):
        sections.append(PageSection("Dives to check", checks))
    write_page(
        folder / "report.html",
        title="Harvest patterns",
        subtitle=logbook,
        answer=found.answer,
        sections=sections,
        warnings=found.warnings,
        credits=[stretches.scene.credit],
    )


def _shore_fished_blocks(disclosure: Disclosure) -> Iterator[Block]:
    yearly, areas, terms = disclosure.yearly, disclosure.areas, disclosure.dives.axis.terms
    lines = [
        {"x": yearly["year"], "y": 100 * yearly[name], "name": label, "line": {"color": colour(n)}}
        | {"mode": "lines+markers"}
        for n, (name, label) in enumerate(_PDSH.items())
    ]
    layout = {
        "xaxis": {"title": {"text": "Year"}, "tickformat": "d", "dtick": max(1, len(yearly) // 12)},
        "yaxis": {"title": {"text": f"Open {terms.ground} fished (%)"}, "rangemode": "tozero"},
        "showlegend": True,
    }
    yield Chart({"data": lines, "layout": layout}, "The share harvested, in its four forms.")
    effort = ["dives", "vessels", "catch_kg", "undissolved_km", "dissolved_km"]
    if terms.by_patch:
        rates, caption = ["patches_fished", "kg_per_dive"], "A patch with any dive counts whole."
    else:
        rates = ["km_per_tonne"]
        caption = "Dissolved length counts a year's overlaps once. Undissolved length adds them."
    yield _table(terms.named(yearly[["year", *effort, *rates, "areas_fished"]]), caption)
    by_area = 100 * areas.pivot(index="area", columns="year", values="pdsh").iloc[:, -12:]
    by_area = by_area.loc[areas["area"].unique()].round(1).rename(columns=str).reset_index()
    blank = f" A dash is hidden, or has no open {terms.place}." * disclosure.hides
    yield Folded("By area", [_table(by_area, f"Per cent of open {terms.ground} fished.{blank}")])


def _revisit_chart(revisits: pd.DataFrame, terms: Terms) -> Chart:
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
        "yaxis": {"title": {"text": f"Share of the {terms.ground} ever fished (%)"}},
        "showlegend": True,
    }
    caption = f"A random fleet fishes as much open {terms.ground} each year, but favours none."
    return Chart({"data": bars, "layout": layout}, caption, height=340)


def _exposure_and_density_blocks(disclosure: Disclosure) -> Iterator[Block]:
    dives, terms = disclosure.dives, disclosure.dives.axis.terms
    exposure = dives.exposure.query("open_km > 0 or effort_share > 0")
    shares = {
        "exposure": exposure_classes(exposure["exposure"]).values,
        f"open_{terms.unit}": exposure["open_km"],
        f"Open {terms.ground}, %": (100 * exposure["shore_share"]).round(1),
        "Effort, %": (100 * exposure["effort_share"]).round(1),
    }
    effort = "the number of dives" if terms.by_patch else "undissolved length"
    yield _table(pd.DataFrame(shares), f"Effort is {effort}.")
    if not dives.is_dense.any():
        yield "No density is known. Give --transects to see which dense places were never fished."
        return
    segments = dives.axis.coast.segments
    km = pd.Series(dives.axis.km, segments["area"])
    whole, unfished = f"Dense {terms.unit}", f"No dive shown, {terms.unit}"
    dense = {whole: km * dives.is_dense, unfished: km * disclosure.dense_unfished}
    by_area = pd.DataFrame(dense).groupby("area").sum().nlargest(10, unfished)
    yield _table(
        by_area[by_area[whole] > 0].reset_index(),
        f"The areas with most unfished {terms.ground} in the densest tenth. It is in "
        "dense_unfished.gpkg.",
    )


def _all_runs(patterns: pd.DataFrame) -> PageTable:
    if "strategy" in patterns:
        wide = patterns.pivot_table("value", "pattern", "strategy", sort=False)
        patterns = wide.reset_index()
    return PageTable(patterns.round(3), "Means over replicates.")


def _dives_to_check(found: Findings, terms: Terms) -> Iterator[Block]:
    closed = "In closed patches" if terms.by_patch else "On closed shore, to the nearest segment"
    for name, title in (
        ("unplaced", "Left out"),
        ("doubtful", "Counted, but doubtful"),
        ("in_closures", closed),
    ):
        if name in found and len(dives := found[name]):
            yield Folded(f"{title} ({len(dives):,})", [_table(dives, f"See {name}.csv.")])


def _table(frame: pd.DataFrame, caption: str) -> PageTable:
    headings = {name: _HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in frame}
    more = f" These are the first {_MOST_ROWS} rows." * (len(frame) > _MOST_ROWS)
    return PageTable(frame.head(_MOST_ROWS).rename(columns=headings), caption + more)
