"""Performance measures of simulated candidates, and the margin by which one beats another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.results.answer import LEAST_CATCH_GAP, windfall_caveats
from spatialfish.results.caveats import Caveat
from spatialfish.results.comparison import Change, half_interval, standard_error
from spatialfish.results.measures import over_whole_cycles
from spatialfish.results.results import Results, details
from spatialfish.scenario.schema import MeasureSettings, Settings
from spatialfish.wording import rounded, weight_text

_ROUNDING = 1e-9
_NOTHING = 1e-12  # replaces 0 in a logarithm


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

    @property
    def is_tie(self) -> bool:
        """Whether the change is within Monte Carlo error, or too small to matter."""
        return bool(abs(self.change) <= LEAST_CATCH_GAP or self.lower <= 0 <= self.upper)

    def words(self) -> str:
        """A change in catch as a phrase, such as "3.1% more than"."""
        if self.is_tie:
            return "the same as"
        return f"{abs(self.change):.1%} {'more' if self.change > 0 else 'less'} than"

    def __str__(self) -> str:
        half = (self.upper - self.lower) / 2
        return f"{self.change:+z.1%}" + (f" ±{100 * half:.1f}" if half >= 0.0005 else "")


@dataclass(frozen=True, eq=False)
class Score:
    """One candidate's performance measures, as [case, replicate].

    Catch and spawning biomass are means of the later years.
    """

    catch_kg: Floats
    spawning_fraction: Floats
    catch_cv: Floats
    years_nothing_open: Floats
    meets_objectives: Bools  # [case]
    caveats: Sequence[Caveat] = ()

    @classmethod
    def of(cls, cases: Sequence[Results], *, check_windfall: bool = False) -> Self:
        """From the candidate's results in each case."""
        catch_kg, spawning, cv, shut, meets = map(
            np.array, zip(*map(_measures_of, cases), strict=True)
        )
        caveats = [each for results in cases for each in details(results).caveats]
        if check_windfall:
            caveats += [
                c for each in cases for c in windfall_caveats(details(each), each.strategies)
            ]
        return cls(catch_kg, spawning, cv, shut, meets, caveats)

    def log_score(self, weight: float) -> float:
        """``(1 - w) ln(catch) + w ln(spawning biomass)``, averaged over the cases.

        ``w`` is the conservation weight. In logarithms a 1% gain counts the same in a poor case as
        in a rich one, whatever the units.
        """
        parts = self._weighted_parts(weight)
        return float(sum(share * np.log(means).mean() for share, _, means in parts))

    def margin_over(self, other: "Score", weight: float) -> Margin:
        """The relative gain in score: in catch at weight 0, and in spawning biomass at 1.

        The two candidates have common random numbers, so the error comes from paired replicates, by
        the delta method.
        """
        gaps = self._influence_gap(other, weight)
        return _margin(self.log_score(weight) - other.log_score(weight), gaps)

    def margin_at_equal_stock(self, other: "Score", slope: float) -> Margin:
        """The gain in catch, after extrapolating ``other`` to this candidate's spawning biomass.

        ``slope`` is d ln(catch) / d ln(spawning biomass) for ``other``.
        """
        catch, stock = (self.log_score(each) - other.log_score(each) for each in (0, 1))
        of_catch, of_stock = (self._influence_gap(other, weight) for weight in (0, 1))
        return _margin(catch - slope * stock, of_catch - slope * of_stock)

    def dominates(self, other: "Score") -> bool:
        """Whether it is no worse on catch or on spawning biomass, and better on one."""
        gaps = [round(self.log_score(weight) - other.log_score(weight), 9) for weight in (0, 1)]
        return min(gaps) >= 0 and max(gaps) > 0

    def words(self) -> str:
        return (
            f"{weight_text(self.catch_kg.mean())} a year, with spawning biomass at "
            f"{self.spawning_fraction.mean():.0%} of unfished"
        )

    def summary(self, case: int | slice = slice(None)) -> dict[str, float]:
        """Means over the replicates of one case, or of all."""
        row: dict[str, float] = {}
        for name in ("catch_kg", "spawning_fraction", "catch_cv", "years_nothing_open"):
            values = np.atleast_2d(getattr(self, name)[case]).mean(axis=0)
            row |= {name: values.mean(), f"{name}_se": standard_error(values)}
        return row | {"meets_objectives": bool(self.meets_objectives[case].all())}

    def _weighted_parts(self, weight: float) -> list[tuple[float, Floats, Floats]]:
        parts = (1 - weight, self.catch_kg), (weight, self.spawning_fraction)
        return [(w, each, each.mean(axis=1, keepdims=True).clip(_NOTHING)) for w, each in parts]

    def _influence_gap(self, other: "Score", weight: float) -> Floats:
        return self._influence(weight) - other._influence(weight)  # noqa: SLF001

    def _influence(self, weight: float) -> Floats:
        """[replicate]: its first-order contribution to ``log_score``, for the delta method."""
        parts = self._weighted_parts(weight)
        return np.sum([share * (each / means).mean(axis=0) for share, each, means in parts], axis=0)


def _margin(log_gap: float, influence: Floats) -> Margin:
    half = half_interval(influence)
    change, lower, upper = np.expm1([log_gap, log_gap - half, log_gap + half])
    return Margin(change, (1 + change) * standard_error(influence), lower, upper)


def later_years(settings: Settings) -> int:
    """How many final years a candidate is judged on. Early catches only fish the stock down."""
    return _later_years(settings.years, settings.measures)


def _later_years(years: int, measures: MeasureSettings) -> int:
    return min(years, measures.last_years or math.ceil(years / 2))


def _measures_of(results: Results) -> tuple[Floats, Floats, Floats, Floats, bool]:
    data = results.dataset
    years = _later_years(data.sizes["year"], details(results).measure_settings)
    later_kg = data["catch_kg"].to_numpy()[0, :, -years:]
    return (
        over_whole_cycles(data, "catch_kg", years)[0],
        over_whole_cycles(data, "spawning_fraction", years)[0],
        later_kg.std(axis=1) / later_kg.mean(axis=1).clip(1e-300),
        results.measures["years_nothing_open"].to_numpy()[0],
        bool(results.objectives["meets"].all()),
    )


def named_caveats(scores: Mapping[str, Score]) -> list[Caveat]:
    """Caveats labelled by candidate: all of the first one's, and any uncaught TAC of the rest."""
    return [
        caveat._replace(strategy=name if caveat.strategy else None)
        for position, (name, score) in enumerate(scores.items())
        for caveat in score.caveats
        if position == 0 or caveat.kind.startswith("uncaught")
    ]


def readable_scores(
    scores: Mapping[str, Score], design: str, equal_stock: Mapping[str, Margin]
) -> pd.DataFrame:
    """A formatted table of each candidate's means, and the ``design``'s gain over it."""

    def gains(name: str, rival: Score) -> list[str]:
        points = scores[design].spawning_fraction - rival.spawning_fraction
        return [
            str(scores[design].margin_over(rival, 0)),
            Change(points.mean(), half_interval(points.mean(axis=0))).words(""),
            str(equal_stock.get(name, "-")),
        ]

    headings = ("Design's gain in catch", "In spawning biomass, points", "In catch at equal stock")
    rows = [
        {
            "Plan": name,
            "Catch a year": weight_text(score.catch_kg.mean()),
            "Spawning biomass": f"{score.spawning_fraction.mean():.1%}",
            "Catch CV": f"{score.catch_cv.mean():.1%}",
            "Years shut": rounded(score.years_nothing_open.mean()),
            "Meets objectives": "yes" if score.meets_objectives.all() else "no",
        }
        | dict(zip(headings, [""] * 3 if name == design else gains(name, score), strict=True))
        for name, score in scores.items()
    ]
    return pd.DataFrame(rows)


def measure_weights(weight: float) -> dict[str, float]:
    """The conservation weights that score catch alone, spawning biomass alone, and both."""
    return {"catch": 0.0, "spawning": 1.0, "score": weight}


def margins(
    scores: Mapping[str, Score], design: str, weight: float, equal_stock: Mapping[str, Margin]
) -> list[dict[str, object]]:
    """A row for the ``design``'s gain over each other candidate, on each measure."""
    rows = [
        {"against": name, "measure": measure} | scores[design].margin_over(rival, each)._asdict()
        for name, rival in scores.items()
        for measure, each in measure_weights(weight).items()
        if name != design
    ]
    return rows + [
        {"against": name, "measure": "catch_at_equal_stock"} | margin._asdict()
        for name, margin in equal_stock.items()
    ]


def by_case(scores: dict[str, Score], cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each candidate in each of the ``cases``."""
    rows: Sequence[dict[str, object]] = [
        {"case": case + 1, "plan": name, **score.summary(case)}
        for case in range(len(cases))
        for name, score in scores.items()
    ]
    return cases.merge(pd.DataFrame(rows), on="case")
