"""Mean mass, and whether it differs between years or areas."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed
from spatialfish.field_data.source import Source, areas_of
from spatialfish.field_data.surveys.estimators import Sample

MOST_GROUPS_IN_PAIRS = 10
_NORMALITY_LEVEL = 0.05
_FEWEST_TO_TEST = 3
_MOST_FOR_SHAPIRO = 5000  # beyond this its p-value is unreliable, and rank tests do as well


def mass_samples(source: Source, transects: pd.DataFrame, path: str | Path | None) -> pd.DataFrame:
    """``area, year, mass_g, animals``: single animals from a file, or else transects' means."""
    if path is None:
        weighed = transects.dropna(subset="mean_mass_g")
        samples = weighed.rename(columns={"mean_mass_g": "mass_g", "count": "animals"})
        return samples[["area", "year", "mass_g", "animals"]]
    table = source.companion(path)
    samples = pd.DataFrame(
        {
            "area": areas_of(table),
            "year": table.years("year"),
            "mass_g": table.positive("mass_g"),
            "animals": 1.0,
        }
    )
    return in_surveyed_areas(samples, transects, table.path)


def in_surveyed_areas(other: pd.DataFrame, transects: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The rows of another file that belong to the areas surveyed."""
    surveyed = transects["area"].unique()
    if not other["area"].isin(surveyed).any():
        raise InputError(
            f"{path}: none of its areas ({listed(other['area'].unique())}) is among those surveyed "
            f"({listed(surveyed)}). Give both files an 'area' column with the same names."
        )
    return other[other["area"].isin(surveyed)]


def mean_masses(samples: pd.DataFrame) -> pd.DataFrame:
    """Mean mass by area and year. A transect's mean is weighted by its count."""
    rows = []
    for (area, year), group in samples.groupby(["area", "year"]):
        sample = Sample(group["mass_g"].to_numpy(), group["animals"].to_numpy())
        rows.append((area, year, len(sample), sample.mean, sample.standard_error))
    return pd.DataFrame(rows, columns=["area", "year", "samples", "mean_mass_g", "mean_mass_g_se"])


def mass_tests(samples: pd.DataFrame) -> pd.DataFrame:
    """Compare the years within each area, and the areas within each year."""
    rows = [
        {"between": f"{between}s", "within": place, **test}
        for within, between in (("area", "year"), ("year", "area"))
        for place, group in samples.groupby(within)
        for test in compare({name: g["mass_g"].to_numpy() for name, g in group.groupby(between)})
    ]
    return pd.DataFrame(rows)


def compare(groups: dict[Any, Floats]) -> Iterator[dict[str, Any]]:
    """Test all the groups together and then, if there are a few, each pair with Bonferroni's rule.

    The tests are ANOVA and Student's t if every group passes Shapiro and Wilk's test of normality,
    and otherwise those of Kruskal and Wallis, and Mann and Whitney.
    """
    groups = {name: values for name, values in groups.items() if len(values) >= _FEWEST_TO_TEST}
    if len(groups) < 2 or np.ptp(np.concatenate(list(groups.values()))) == 0:
        return
    normal = all(map(_looks_normal, groups.values()))
    if len(groups) > 2:
        label, test = ("ANOVA", stats.f_oneway) if normal else ("Kruskal-Wallis", stats.kruskal)
        yield _row("all", "all", np.nan, label, test(*groups.values()), tests=1)
    if len(groups) > MOST_GROUPS_IN_PAIRS:
        return
    label, test = ("t", stats.ttest_ind) if normal else ("Mann-Whitney", stats.mannwhitneyu)
    pairs = list(combinations(groups, 2))
    for first, second in pairs:
        difference = groups[second].mean() - groups[first].mean()
        result = test(groups[second], groups[first])
        yield _row(first, second, difference, label, result, tests=len(pairs))


def _looks_normal(values: Floats) -> bool:
    testable = np.ptp(values) > 1e-9 * values.max() and len(values) <= _MOST_FOR_SHAPIRO
    return bool(testable and stats.shapiro(values).pvalue > _NORMALITY_LEVEL)


def _row(
    first: object, second: object, difference: float, test: str, result: Any, *, tests: int
) -> dict[str, Any]:
    return {
        "first": first,
        "second": second,
        "difference_g": difference,
        "test": test,
        "statistic": result.statistic,
        "p": result.pvalue,
        "p_bonferroni": np.minimum(1.0, result.pvalue * tests),
    }
