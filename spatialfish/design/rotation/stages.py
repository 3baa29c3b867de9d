"""The stages of a rotation design: search, selection and validation.

Each stage stores its results, so an interrupted design can still be reported.
"""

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
    def __init__(
        self, setup: Setup, fishable: FishableCoast, weight: float, temp_folder: Path
    ) -> None:
        self.setup, self.fishable, self.weight = setup, fishable, weight
        self._temp_folder = temp_folder
        self.layouts: dict[str, Layout] = {}  # by the name of their pattern
        self.validation: dict[str, Score] = {}  # of the layouts and their rivals
        self.matches: dict[str, Match] = {}  # empty if the layouts can't leave the same stock
        self.equal_stock: dict[str, Margin] = {}  # the design's gain in catch over each rival
        self.name = ""  # of the best layout so far

    @property
    def best_layout(self) -> Layout:
        return self.layouts[self.name]

    def draw_layouts(
        self, patterns: Sequence[Pattern], *, keep_areas: bool, max_port_km: float | None
    ) -> None:
        pieces: dict[int, Pieces] = {}
        show = self.setup.evaluator.progress
        with progress_bar("Drawing units", len(patterns), show=show) as tick:
            for pattern in patterns:
                if (units := pattern.units) not in pieces:
                    pieces[units] = Pieces.of(self.fishable, units, keep_areas=keep_areas)
                search = RotationSearch(self.fishable, pieces[units], pattern, max_port_km)
                try:
                    search.run(self.setup.seed, tick)
                finally:
                    self.layouts[str(pattern)] = search.best
                    self.name = self.name or str(pattern)

    def select(self) -> None:
        """Select the layout that meets the objectives most often, then lands most at equal stock.

        The target spawning biomass is the present strategy's, or a layout's if that meets the
        objectives in more cases. If any layout can't be matched to it, all keep their harvest rate,
        and the weighted score decides.
        """
        candidates = self._candidates() | {PRESENT: dict}
        scores = dict(self.setup.score(candidates, "selection", "Comparing rotations"))

        def rank_key(name: str) -> tuple[int, float]:
            return int(scores[name].meets_objectives.sum()), scores[name].log_score(self.weight)

        self.name = max(self.layouts, key=rank_key)
        is_safer = rank_key(self.name)[0] > rank_key(PRESENT)[0]
        self._target = target = scores[self.name if is_safer else PRESENT]
        matches = match_stock(self.setup, candidates, target)
        if self.layouts.keys() <= matches.keys():
            self.matches = matches
            self.name = max(
                self.layouts,
                key=lambda name: (
                    matches[name].score.meets_objectives.sum(),
                    -matches[name].design_gain(target, matches[name].score).change,
                ),
            )

    def validate(self) -> None:
        """Score layouts and equal lengths at equal stock, and the present strategy unchanged."""
        pattern, layouts = self.best_layout.pattern, self._candidates()
        equal = {EQUAL_LENGTHS: rotating(pattern, {"count": pattern.units})}
        if self.matches:
            self.matches |= match_stock(self.setup, equal, self._target)
        matched = {name: match.variant for name, match in self.matches.items()}
        candidates = {self.name: layouts[self.name]} | layouts | equal | matched | {PRESENT: dict}
        scores = dict(self.setup.score(candidates, "validation", "Validating", design=self.name))
        rivals = dict(scores)
        if (present := self.matches.get(PRESENT)) and present.value != present.control.value:
            rivals.update(self.setup.score({PRESENT: present.variant}, "validation", "Validating"))
        self.equal_stock = {
            name: match.design_gain(scores[self.name], rivals[name])
            for name, match in self.matches.items()
            if name != self.name
        }
        self.validation = scores

    def as_variant(self, units: Document) -> Variant:
        """The design as it was scored, with ``units`` as the strategy's units table."""
        variant, match = rotating(self.best_layout.pattern, units), self.matches.get(self.name)
        return variant if match is None else setting({match.control.key: match.value}, variant)

    def _candidates(self) -> dict[str, Variant]:
        """A variant for each layout, via a CSV file: a strategy takes such units no other way."""
        candidates, ids = {}, self.fishable.coast.segments["segment_id"]
        for position, (name, layout) in enumerate(self.layouts.items()):
            columns = {"unit": layout.unit + 1, "first_year": layout.first_year[layout.unit]}
            path = self._temp_folder / f"units-{position}.csv"
            pd.DataFrame({"segment_id": ids, **columns}).to_csv(path, index=False)
            candidates[name] = rotating(layout.pattern, {"file": str(path)})
        return candidates


def rotating(pattern: Pattern, units: Document) -> Variant:
    """The strategy on these units. An adaptive opening rule is kept, with staggered first years."""

    def variant(start: Document) -> Document:
        opening = start.get("opening", {})
        if opening.get("rule") == "then-adjust":
            opening = opening | {"first_period": pattern.period}
        if opening.get("rule") in ("when-ready", "then-adjust"):
            opening = {key: value for key, value in opening.items() if key != "stagger_years"}
            if "file" not in units:  # a file has its own first years, which a user may edit
                opening["stagger_years"] = pattern.period
        else:
            opening = {"rule": "rotation", "period": pattern.period}
        spare = {"insurance_units": pattern.insurance_units}
        return start | {"units": units, "opening": opening | spare}

    return variant
