"""Maps of where a fleet fished, to the very ends of its dives."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.analysis.patterns.disclosure import Disclosure
from spatialfish.arrays import Bools, Ints
from spatialfish.report.colouring import Classes, exposure_classes, ramp_colours
from spatialfish.report.interactive import MOST_VALUES, InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure, map_panels
from spatialfish.report.scene import Scene

_MOST_PANELS = 12
_MOST_YEARS_TOLD_APART = 5
_FISHED, _NEVER_FISHED = ramp_colours("heat", 5)[2], ramp_colours("amount", 5)[3]


@dataclass(frozen=True, eq=False)
class Stretches:
    """The coast, cut wherever anything that may be shown of its history changes."""

    shown: Disclosure
    scene: Scene
    segment: Ints
    low: Ints

    @classmethod
    def of(cls, shown: Disclosure) -> Self:
        axis = shown.history.axis
        ends = (each[["low", "high"]].to_numpy() for each in (shown.fished, shown.years_fished))
        edges = np.unique(np.concatenate([[0, (axis.low + axis.length).max()], *ends], axis=None))
        cuts = pd.DataFrame({"low": edges[:-1], "high": edges[1:]})
        parts, coast = axis.by_segment(cuts), axis.coast
        scene = replace(Scene.of(coast), segments=axis.as_layer(cuts))
        return cls(shown, scene, parts["segment"].to_numpy(), parts["low"].to_numpy())

    def revisit_map(self) -> Figure:
        title = "Years in which each stretch was fished"
        return map_figure(self.scene, self._years_fished(), title=title, reserves=self._closed)

    def yearly_map(self) -> Figure:
        years = self._years[-_MOST_PANELS:]
        which = "each year" if years == self._years else f"each of the last {len(years)} years"
        panels = {str(year): self._fished(self._in_year(year)) for year in years}
        closed = dict.fromkeys(panels, self._closed)
        return map_panels(self.scene, panels, title=f"Shore fished in {which}", reserves=closed)

    def interactive(self) -> InteractiveMap:
        years = self._years[-max(1, MOST_VALUES // len(self.low)) :]
        segments = self.shown.history.axis.coast.segments.iloc[self.segment]
        colourings = [
            self._years_fished(),
            self._fished(np.array([self._in_year(year) for year in years])),
            exposure_classes(segments["exposure"]),
            *([self._dense()] if self.shown.history.is_dense.any() else []),
        ]
        return InteractiveMap(
            self.scene,
            [MapLayer(colouring) for colouring in colourings],
            frames=years,
            reserves=self._closed,
            details={"Area": segments["area"], "Segment": segments["segment_id"]},
        )

    def _years_fished(self) -> Classes:
        stretches, most = self.shown.years_fished, min(len(self._years), _MOST_YEARS_TOLD_APART)
        count = np.append(stretches["years_fished"], 0)[self._holder(stretches)].astype(int)
        names = [str(years) for years in range(1, most + 1)]
        names[-1] += " or more" * (len(self._years) > most)
        labels = np.array(["", *names], dtype=object)[count.clip(max=most)]
        return Classes(labels, "Years fished", names, ramp="heat", missing=self._unfished)

    def _fished(self, is_fished: Bools) -> Classes:
        labels = np.array(["", "Fished"], dtype=object)[is_fished.astype(int)]
        return Classes(labels, "In the year", ["Fished"], palette=[_FISHED], missing=self._unfished)

    def _dense(self) -> Classes:
        names = ["Fished", self._unfished]
        code = self.shown.history.is_dense.astype(int) + self.shown.dense_unfished
        labels = np.array(["", *names], dtype=object)[code[self.segment]]
        palette = [_FISHED, _NEVER_FISHED]
        return Classes(labels, "The densest tenth", names, palette=palette, missing="Other shore")

    def _in_year(self, year: int) -> Bools:
        return self._holder(self.shown.fished[self.shown.fished["year"] == year]) >= 0

    def _holder(self, intervals: pd.DataFrame) -> Ints:
        """Which of these intervals, disjoint and in order, holds each stretch; or -1."""
        row = np.searchsorted(intervals["low"], self.low, "right") - 1
        return np.where(self.low < np.append(intervals["high"], 0)[row], row, -1)

    @property
    def _years(self) -> list[int]:
        return self.shown.history.yearly["year"].tolist()

    @property
    def _closed(self) -> Bools:
        return self.shown.history.closed[self.segment]

    @property
    def _unfished(self) -> str:
        least = self.shown.min_vessels
        return f"Not fished, or by under {least} vessels" if self.shown.hides else "Not fished"
