"""The stages of designing a rotation. Each leaves its findings behind, so any may be the last."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from spatialfish.design.bench import Bench, Variant
from spatialfish.design.rotation.ground import Ground, Pieces
from spatialfish.design.rotation.layout import Layout, Pattern, Search
from spatialfish.design.scores import Score
from spatialfish.progress import progress_bar
from spatialfish.scenario.document import Document

EQUAL_LENGTHS, PRESENT = "units of equal length", "the present strategy"


class Trial:
    def __init__(self, bench: Bench, ground: Ground, weight: float, scratch: Path) -> None:
        self.bench, self.ground, self.weight, self._scratch = bench, ground, weight, scratch
        self.layouts: dict[str, Layout] = {}  # by the name of their pattern
        self.proof: dict[str, Score] = {}  # of those, and of the plans that they are set against
        self.name = ""  # of the best layout so far

    @property
    def designed(self) -> Layout:
        return self.layouts[self.name]

    def draw(
        self, patterns: Sequence[Pattern], *, keep_areas: bool, max_port_km: float | None
    ) -> None:
        cut: dict[int, Pieces] = {}
        with progress_bar("Drawing units", len(patterns), show=self.bench.progress) as tick:
            for pattern in patterns:
                if pattern.units not in cut:
                    cut[pattern.units] = Pieces.of(
                        self.ground, pattern.units, keep_areas=keep_areas
                    )
                search = Search(self.ground, cut[pattern.units], pattern, max_port_km)
                try:
                    search.run(self.bench.seed("choosing"), tick)
                finally:
                    self.layouts[str(pattern)] = search.best
                    self.name = self.name or str(pattern)

    def choose(self) -> None:
        """The layout that meets the objectives in most cases, and then has the best score."""
        if len(self.layouts) == 1:
            return
        best = None
        for name, score in self.bench.score(self._plans(), "choosing", "Comparing rotations"):
            standing = score.meets_objectives.sum(), score.merit(self.weight)
            if best is None or standing > best:
                self.name, best = name, standing

    def prove(self) -> None:
        pattern, plans = self.designed.pattern, self._plans()
        plans = {self.name: plans[self.name]} | plans
        plans |= {EQUAL_LENGTHS: rotating(pattern, {"count": pattern.units}), PRESENT: dict}
        self.proof = dict(self.bench.score(plans, "proving", "Proving"))

    def _plans(self) -> dict[str, Variant]:
        """A strategy can take such units only from a file."""
        plans, ids = {}, self.ground.coast.segments["segment_id"]
        for position, (name, layout) in enumerate(self.layouts.items()):
            columns = {"unit": layout.unit + 1, "first_year": layout.first_year[layout.unit]}
            path = self._scratch / f"units-{position}.csv"
            pd.DataFrame({"segment_id": ids, **columns}).to_csv(path, index=False)
            plans[name] = rotating(layout.pattern, {"file": str(path)})
        return plans


def rotating(pattern: Pattern, units: Document) -> Variant:
    """The strategy on these units. An adaptive opening is kept, and starts in the same turns."""

    def variant(start: Document) -> Document:
        opening = start.get("opening", {})
        if opening.get("rule") == "then-adjust":
            opening = opening | {"first_period": pattern.period}
        if opening.get("rule") in ("when-ready", "then-adjust"):
            opening = {key: value for key, value in opening.items() if key != "stagger_years"}
            if "file" not in units:  # a file has its own turns, which a user may edit
                opening["stagger_years"] = pattern.period
        else:
            opening = {"rule": "rotation", "period": pattern.period}
        spare = {"insurance_units": pattern.insurance_units}
        return start | {"units": units, "opening": opening | spare}

    return variant
