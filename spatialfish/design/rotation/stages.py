"""The stages of designing a rotation. Each leaves its findings behind, so any may be the last."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from spatialfish.design.equal_stock import Match, match_stock
from spatialfish.design.rotation.pieces import FishableCoast, Pieces
from spatialfish.design.rotation.search import Layout, Pattern, RotationSearch
from spatialfish.design.scores import Margin, Score
from spatialfish.design.setup import Setup
from spatialfish.progress import progress_bar
from spatialfish.running.variants import Variant, setting
from spatialfish.scenario.document import Document

EQUAL_LENGTHS, PRESENT = "units of equal length", "the present strategy"


class RotationDesign:
    def __init__(self, setup: Setup, ground: FishableCoast, weight: float, scratch: Path) -> None:
        self.setup, self.ground, self.weight, self._scratch = setup, ground, weight, scratch
        self.layouts: dict[str, Layout] = {}  # by the name of their pattern
        self.proof: dict[str, Score] = {}  # of those, and of the plans that they are set against
        self.matches: dict[str, Match] = {}  # empty if the layouts can't leave the same stock
        self.equal_stock: dict[str, Margin] = {}  # the design's gain in catch over each other plan
        self.name = ""  # of the best layout so far

    @property
    def designed(self) -> Layout:
        return self.layouts[self.name]

    def draw(
        self, patterns: Sequence[Pattern], *, keep_areas: bool, max_port_km: float | None
    ) -> None:
        cut: dict[int, Pieces] = {}
        with progress_bar(
            "Drawing units", len(patterns), show=self.setup.evaluator.progress
        ) as tick:
            for pattern in patterns:
                if pattern.units not in cut:
                    cut[pattern.units] = Pieces.of(
                        self.ground, pattern.units, keep_areas=keep_areas
                    )
                search = RotationSearch(self.ground, cut[pattern.units], pattern, max_port_km)
                try:
                    search.run(self.setup.seed, tick)
                finally:
                    self.layouts[str(pattern)] = search.best
                    self.name = self.name or str(pattern)

    def choose(self) -> None:
        """The layout that meets the objectives in most cases, and lands most at equal stock.

        That stock is the present strategy's, unless a layout meets the objectives in more cases.
        If some layout can't leave it, all keep their harvest rate, and the score decides.
        """
        plans = self._plans() | {PRESENT: dict}
        scores = dict(self.setup.score(plans, "selection", "Comparing rotations"))

        def standing(name: str) -> tuple[int, float]:
            return int(scores[name].meets_objectives.sum()), scores[name].merit(self.weight)

        self.name = max(self.layouts, key=standing)
        is_safer = standing(self.name)[0] > standing(PRESENT)[0]
        self._target = target = scores[self.name if is_safer else PRESENT]
        matches = match_stock(self.setup, plans, target)
        if self.layouts.keys() <= matches.keys():
            self.matches = matches
            self.name = max(
                self.layouts,
                key=lambda name: (
                    matches[name].score.meets_objectives.sum(),
                    -matches[name].gain_of(target, matches[name].score).change,
                ),
            )

    def prove(self) -> None:
        """The layouts and equal lengths are scored at equal stock, and the present one as it is."""
        pattern, layouts = self.designed.pattern, self._plans()
        equal = {EQUAL_LENGTHS: rotating(pattern, {"count": pattern.units})}
        if self.matches:
            self.matches |= match_stock(self.setup, equal, self._target)
        matched = {name: match.variant for name, match in self.matches.items()}
        plans = {self.name: layouts[self.name]} | layouts | equal | matched | {PRESENT: dict}
        proof = dict(self.setup.score(plans, "validation", "Validating", design=self.name))
        rivals = dict(proof)
        if (present := self.matches.get(PRESENT)) and present.value != present.control.value:
            rivals.update(self.setup.score({PRESENT: present.variant}, "validation", "Validating"))
        self.equal_stock = {
            name: match.gain_of(proof[self.name], rivals[name])
            for name, match in self.matches.items()
            if name != self.name
        }
        self.proof = proof

    def written(self, units: Document) -> Variant:
        """The design as it was scored, on these units."""
        plan, match = rotating(self.designed.pattern, units), self.matches.get(self.name)
        return plan if match is None else setting({match.control.key: match.value}, plan)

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
