"""How plans did in simulation, and by how much one beats another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from spatialfish.arrays import Bools, Floats
from spatialfish.results.comparison import CONFIDENCE, standard_error
from spatialfish.results.headline import rounded

_TONNES_FROM_KG = 10_000
_ROUNDING = 1e-9
_NOTHING = 1e-12  # stands for 0 in a logarithm


class Margin(NamedTuple):
    """A relative change, its Monte Carlo standard error, and the ends of its 95% interval."""

    change: float
    standard_error: float
    lower: float
    upper: float

    @property
    def is_clear_gain(self) -> bool:
        """One replicate has no interval, and then any gain counts."""
        return bool(np.fmin(self.lower, self.change) > _ROUNDING)

    def __str__(self) -> str:
        half = (self.upper - self.lower) / 2
        return f"{self.change:+z.1%}" + (f" ±{100 * half:.1f}" if half >= 0.0005 else "")


@dataclass(frozen=True, eq=False)
class Score:
    """One plan, as [case, replicate]. Catch and spawning biomass are means of the later years."""

    catch_kg: Floats
    spawning_fraction: Floats
    catch_cv: Floats
    years_nothing_open: Floats
    meets_objectives: Bools  # [case]

    def merit(self, weight: float) -> float:
        """``(1 - w) ln(catch) + w ln(spawning biomass)``, averaged over the cases.

        In logarithms a 1% gain counts the same in a poor case as in a rich one, and whatever the
        units. ``w`` is the weight on conservation.
        """
        return float(sum(share * np.log(means).mean() for share, _, means in self._parts(weight)))

    def margin_over(self, other: "Score", weight: float) -> Margin:
        """The gain in ``exp(merit)``: in catch if the weight is 0, and in spawners if it is 1.

        Both plans met the same years, so the error is that of paired replicates, by the delta
        method.
        """
        gaps = self._influence(weight) - other._influence(weight)
        gap, error = self.merit(weight) - other.merit(weight), standard_error(gaps)
        half = stdtrit(max(len(gaps) - 1, 1), (1 + CONFIDENCE) / 2) * error
        change, lower, upper = np.expm1([gap, gap - half, gap + half])
        return Margin(change, (1 + change) * error, lower, upper)

    def dominates(self, other: "Score") -> bool:
        """Whether it is no worse on catch or on spawning biomass, and better on one."""
        gaps = [round(self.merit(weight) - other.merit(weight), 9) for weight in (0, 1)]
        return min(gaps) >= 0 and max(gaps) > 0

    def words(self) -> str:
        return (
            f"{weight_words(self.catch_kg.mean())} a year, with spawning biomass at "
            f"{self.spawning_fraction.mean():.0%} of unfished"
        )

    def summary(self, case: int | slice = slice(None)) -> dict[str, float]:
        """Means over the replicates of one case, or of all."""
        row: dict[str, float] = {}
        for name in ("catch_kg", "spawning_fraction", "catch_cv", "years_nothing_open"):
            values = np.atleast_2d(getattr(self, name)[case]).mean(axis=0)
            row |= {name: values.mean(), f"{name}_se": standard_error(values)}
        return row | {"meets_objectives": bool(self.meets_objectives[case].all())}

    def _parts(self, weight: float) -> list[tuple[float, Floats, Floats]]:
        parts = (1 - weight, self.catch_kg), (weight, self.spawning_fraction)
        return [(w, each, each.mean(axis=1, keepdims=True).clip(_NOTHING)) for w, each in parts]

    def _influence(self, weight: float) -> Floats:
        parts = self._parts(weight)
        return np.sum([share * (each / means).mean(axis=0) for share, each, means in parts], axis=0)


def weight_words(kg: float) -> str:
    return f"{rounded(kg / 1000)} t" if kg >= _TONNES_FROM_KG else f"{rounded(kg)} kg"


def readable_scores(scores: Mapping[str, Score], design: str, weight: float) -> pd.DataFrame:
    """Each plan's means, and how far the ``design`` is ahead of it."""
    headings = ("Design's gain in catch", "In spawning biomass", "In score")
    rows = [
        {
            "Plan": name,
            "Catch a year": weight_words(score.catch_kg.mean()),
            "Spawning biomass": f"{score.spawning_fraction.mean():.1%}",
            "Catch CV": f"{score.catch_cv.mean():.1%}",
            "Years shut": rounded(score.years_nothing_open.mean()),
            "Meets objectives": "yes" if score.meets_objectives.all() else "no",
        }
        | {
            heading: "" if name == design else str(scores[design].margin_over(score, each))
            for heading, each in zip(headings, measure_weights(weight).values(), strict=True)
        }
        for name, score in scores.items()
    ]
    return pd.DataFrame(rows)


def measure_weights(weight: float) -> dict[str, float]:
    """The weights at which a merit is catch alone, spawning biomass alone, and the two together."""
    return {"catch": 0.0, "spawning": 1.0, "score": weight}


def margins(scores: Mapping[str, Score], design: str, weight: float) -> list[dict[str, object]]:
    """A row for the ``design``'s gain over each other plan, on each measure."""
    return [
        {"against": name, "measure": measure} | scores[design].margin_over(rival, each)._asdict()
        for name, rival in scores.items()
        for measure, each in measure_weights(weight).items()
        if name != design
    ]


def by_case(scores: dict[str, Score], cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each plan in each of the ``cases``."""
    rows: Sequence[dict[str, object]] = [
        {"case": case + 1, "plan": plan, **score.summary(case)}
        for case in range(len(cases))
        for plan, score in scores.items()
    ]
    return cases.merge(pd.DataFrame(rows), on="case")
