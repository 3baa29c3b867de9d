"""How plans did in simulation, and by how much one beats another."""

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

    @property
    def is_tie(self) -> bool:
        """Whether it is within chance, or too small to matter."""
        return bool(abs(self.change) <= LEAST_CATCH_GAP or self.lower <= 0 <= self.upper)

    def words(self) -> str:
        """Of a change in catch."""
        if self.is_tie:
            return "the same as"
        return f"{abs(self.change):.1%} {'more' if self.change > 0 else 'less'} than"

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
    caveats: Sequence[Caveat] = ()

    @classmethod
    def of(cls, cases: Sequence[Results], *, check_windfall: bool = False) -> Self:
        """From a run of the one plan in each case."""
        catch_kg, spawning, cv, shut, meets = map(
            np.array, zip(*map(_measured, cases), strict=True)
        )
        caveats = [each for results in cases for each in details(results).caveats]
        if check_windfall:
            caveats += [
                c for each in cases for c in windfall_caveats(details(each), each.strategies)
            ]
        return cls(catch_kg, spawning, cv, shut, meets, caveats)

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
        return _margin(self.merit(weight) - other.merit(weight), gaps)

    def margin_at_equal_stock(self, other: "Score", slope: float) -> Margin:
        """The gain in catch, with the other moved along its own trade-off to this one's stock.

        ``slope`` is that of its ln catch against ln spawning biomass.
        """
        catch, stock = (self.merit(each) - other.merit(each) for each in (0, 1))
        of_catch, of_stock = (self._influence(each) - other._influence(each) for each in (0, 1))
        return _margin(catch - slope * stock, of_catch - slope * of_stock)

    def dominates(self, other: "Score") -> bool:
        """Whether it is no worse on catch or on spawning biomass, and better on one."""
        gaps = [round(self.merit(weight) - other.merit(weight), 9) for weight in (0, 1)]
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

    def _parts(self, weight: float) -> list[tuple[float, Floats, Floats]]:
        parts = (1 - weight, self.catch_kg), (weight, self.spawning_fraction)
        return [(w, each, each.mean(axis=1, keepdims=True).clip(_NOTHING)) for w, each in parts]

    def _influence(self, weight: float) -> Floats:
        parts = self._parts(weight)
        return np.sum([share * (each / means).mean(axis=0) for share, each, means in parts], axis=0)


def _margin(log_gap: float, influence: Floats) -> Margin:
    half = half_interval(influence)
    change, lower, upper = np.expm1([log_gap, log_gap - half, log_gap + half])
    return Margin(change, (1 + change) * standard_error(influence), lower, upper)


def later_years(settings: Settings) -> int:
    """How many of the last years a plan is judged on. The first are a windfall under any plan."""
    return _later_years(settings.years, settings.measures)


def _later_years(years: int, measures: MeasureSettings) -> int:
    return min(years, measures.last_years or math.ceil(years / 2))


def _measured(results: Results) -> tuple[Floats, Floats, Floats, Floats, bool]:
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
    """Each under its plan's name. Those that all plans share are named only for the first."""
    return [
        caveat._replace(strategy=name if caveat.strategy else None)
        for position, (name, score) in enumerate(scores.items())
        for caveat in score.caveats
        if position == 0 or caveat.kind.startswith("uncaught")
    ]


def readable_scores(
    scores: Mapping[str, Score], design: str, equal_stock: Mapping[str, Margin]
) -> pd.DataFrame:
    """Each plan's means, and how far the ``design`` is ahead of it."""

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
    """The weights at which a merit is catch alone, spawning biomass alone, and the two together."""
    return {"catch": 0.0, "spawning": 1.0, "score": weight}


def margins(
    scores: Mapping[str, Score], design: str, weight: float, equal_stock: Mapping[str, Margin]
) -> list[dict[str, object]]:
    """A row for the ``design``'s gain over each other plan, on each measure."""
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
    """A row for each plan in each of the ``cases``."""
    rows: Sequence[dict[str, object]] = [
        {"case": case + 1, "plan": plan, **score.summary(case)}
        for case in range(len(cases))
        for plan, score in scores.items()
    ]
    return cases.merge(pd.DataFrame(rows), on="case")
