"""A fleet's dives, logged or simulated, and the harvest patterns of Hand et al. (2009) in them.

*Dissolved* length counts the overlapping dives of a year once, and *undissolved* length adds them.
On patches, a dive's piece is its whole patch, so "dissolved" is the size of the patches fished.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Floats
from spatialfish.engine.outcome import Outcome
from spatialfish.field_data.patterns.axis import ShoreAxis, depths, dissolve, kilometres
from spatialfish.scenario.base import EXPOSURES

REVISITS = ("fished_in_1_year", *(f"fished_in_{n}_years" for n in (2, 3, 4, "5_or_more")))
_DENSE_SHARE = 0.1
_FEWEST_AREAS = 10
_NEIGHBOURS_M = [1500, 5000, 15_000]  # the same run of dives; close; near
_FEWEST_PAIRS = 200


@dataclass(frozen=True, eq=False)
class Dives:
    """The dives of one logbook or replicate, cut into ``pieces`` that each lie on one segment."""

    axis: ShoreAxis
    pieces: pd.DataFrame  # `dive`, `year`, `vessel`, `catch_kg`, `segment`, `low`, `high`, `km`
    closed: Bools  # [segment]
    density: Floats  # [segment], NaN where unknown

    @cached_property
    def dissolved(self) -> pd.DataFrame:
        return dissolve(self.pieces, ["year"])

    @cached_property
    def years_fished(self) -> pd.DataFrame:
        return depths(self.dissolved).rename(columns={"depth": "years_fished"})

    @cached_property
    def km_ever_fished(self) -> Floats:
        return self.axis.km_on_each_segment(self.years_fished)

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each year and area. ``pdsh`` is the share of its open shore that was fished."""
        area = self.axis.coast.segments["area"].astype(str).to_numpy()
        open_km = pd.Series(self.axis.km * ~self.closed).groupby(area).sum()
        open_km = open_km[sorted(open_km.index, key=_natural_sort_key)]
        cells = pd.MultiIndex.from_product(
            [np.unique(self.pieces["year"]), open_km.index], names=["year", "area"]
        )
        dived = self.pieces.assign(area=area[self.pieces["segment"]])
        fished = self.axis.by_segment(self.dissolved)
        fished = fished.assign(area=area[fished["segment"]], open=~self.closed[fished["segment"]])
        table = _effort(dived, ["year", "area"]).reindex(cells, fill_value=0)
        for name, parts in (
            ("dissolved_km", fished),
            ("dissolved_open_km", fished[fished["open"]]),
        ):
            table[name] = parts.groupby(["year", "area"])["km"].sum().reindex(cells, fill_value=0)
        table = table.reset_index()
        table.insert(2, "open_km", open_km[table["area"]].to_numpy())
        return table.assign(pdsh=table["dissolved_open_km"] / table["open_km"])

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """By year: effort, and four forms of PDSH (proportion of dissolved shoreline harvested)."""
        table = _effort(self.pieces, ["year"])
        table["dissolved_km"] = kilometres(self.dissolved).groupby(self.dissolved["year"]).sum()
        table["overlap_ratio"] = table["undissolved_km"] / table["dissolved_km"]
        table["km_per_tonne"] = table["dissolved_km"] / self._tonnes
        if self.axis.terms.by_patch:
            by_year = self.pieces.groupby("year")
            table["patches_fished"] = by_year["segment"].nunique()
            table["kg_per_dive"] = by_year["catch_kg"].mean()
        areas = self.areas
        for form, km_column in (("open", "open_km"), ("fished", "dissolved_open_km")):
            years = areas[areas[km_column] > 0].groupby("year")
            table[f"areas_{form}"] = years.size().reindex(table.index, fill_value=0)
            table[f"pdsh_total_{form}"] = years["dissolved_open_km"].sum() / years["open_km"].sum()
            table[f"pdsh_mean_{form}"] = years["pdsh"].mean()
        return table.reset_index()

    @cached_property
    def by_segment(self) -> pd.DataFrame:
        """A row for each year and segment that had a dive."""
        ids = self.axis.coast.segments["segment_id"].to_numpy()[self.pieces["segment"]]
        return _effort(self.pieces.assign(segment_id=ids), ["year", "segment_id"]).reset_index()

    @cached_property
    def revisits(self) -> pd.DataFrame:
        """Shore by the number of years in which it was fished, beside the share expected at random.

        If a fleet fished each year's share ``p`` of the open shore at random, the shares would be
        the coefficients of the product over years of ``(1 - p) + p x``.
        """
        chances = np.ones(1)
        for share in self.yearly["pdsh_total_open"].fillna(0):
            chances = np.convolve(chances, [1 - share, share])
        stretches = self.years_fished
        km = np.bincount(stretches["years_fished"], kilometres(stretches), len(chances))[1:]
        table = pd.DataFrame({"years_fished": np.arange(1, len(chances)), "km": km})
        return table.assign(share=_shares(km), share_if_random=_shares(chances[1:]))

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """Open shore and effort in each exposure class: undissolved length, or dives on patches."""
        classes, count = self.axis.coast.exposure, len(EXPOSURES)
        open_km = np.bincount(classes, self.axis.km * ~self.closed, count)
        name, weights = (
            ("dives", None) if self.axis.terms.by_patch else ("undissolved_km", self.pieces["km"])
        )
        effort = np.bincount(classes[self.pieces["segment"]], weights, count)
        columns = {"exposure": EXPOSURES, "open_km": open_km, "shore_share": _shares(open_km)}
        return pd.DataFrame(columns | {name: effort, "effort_share": _shares(effort)})

    @cached_property
    def in_closures(self) -> pd.DataFrame:
        """The pieces of dives that lie on closed shore."""
        return self.pieces[self.closed[self.pieces["segment"]]]

    @cached_property
    def is_dense(self) -> Bools:
        """The densest tenth of the open shore whose density is known; none if it is uniform."""
        known = ~np.isnan(self.density) & ~self.closed
        if not known.any() or np.allclose(self.density[known], self.density[known][0]):
            return np.zeros_like(known)
        density, km = self.density[known], self.axis.km[known]
        threshold = np.quantile(density, 1 - _DENSE_SHARE, weights=km, method="inverted_cdf")
        above = known & (self.density > threshold)
        return above if above.any() else known & (self.density == threshold)

    def patterns(self) -> dict[str, float]:
        """The summary statistics of the dives, which are the targets of ``calibrate_fleet``."""
        yearly, shares = self.yearly, self.revisits["share"].to_numpy()
        revisits = np.bincount(np.arange(len(shares)).clip(max=4), shares, len(REVISITS))
        effort = zip(EXPOSURES, self.exposure["effort_share"], strict=True)
        return {
            "years": len(yearly),
            **(self._patch_patterns() if self.axis.terms.by_patch else self._shore_patterns()),
            **dict(zip(REVISITS, revisits, strict=True)),
            **{f"effort_{name}": share for name, share in effort},
            **self._area_patterns(),
            **self._ground_patterns(),
            **self._density_patterns(),
        }

    def _shore_patterns(self) -> dict[str, float]:
        yearly, has_catch = self.yearly, self._tonnes.notna().to_numpy()
        return {
            "shore_fished_fraction": yearly["pdsh_total_open"].mean(),
            "km_per_tonne": _ratio(yearly["dissolved_km"][has_catch].sum(), self._tonnes.sum()),
            "overlap_ratio": yearly["undissolved_km"].sum() / yearly["dissolved_km"].sum(),
        }

    def _patch_patterns(self) -> dict[str, float]:
        yearly, mean_kg = self.yearly, self.pieces["catch_kg"].mean()
        return {
            "patch_fished_fraction": yearly["pdsh_total_open"].mean(),
            "kg_per_dive": mean_kg if mean_kg > 0 else np.nan,
            "dives_per_patch": yearly["dives"].sum() / yearly["patches_fished"].sum(),
        }

    def _area_patterns(self) -> dict[str, float]:
        """How concentrated the fleet is among the areas, if there are enough to tell."""
        areas = self.areas[self.areas["open_km"] > 0]
        if areas["area"].nunique() < _FEWEST_AREAS:
            return {}
        is_fished = areas["dissolved_open_km"] > 0
        return {
            "areas_unfished": 1 - is_fished.mean(),
            "areas_fished_every_year": is_fished.groupby(areas["area"]).all().mean(),
            "fished_fraction_of_fished_areas": self.yearly["pdsh_mean_fished"].mean(),
        }

    def _ground_patterns(self) -> dict[str, float]:
        """The share of near pairs of fished places that are close: high on small grounds."""
        pairs = np.zeros(len(_NEIGHBOURS_M))
        for _, segments in self.pieces.groupby("year")["segment"]:
            places = KDTree(self.axis.coast.midpoints[segments.unique()])
            pairs += places.count_neighbors(places, _NEIGHBOURS_M)
        close, near = pairs[1:] - pairs[0]
        return {"close_neighbours": close / near} if near >= _FEWEST_PAIRS else {}

    def _density_patterns(self) -> dict[str, float]:
        if not self.is_dense.any():
            return {}
        known = ~np.isnan(self.density) & ~self.closed
        fished_km = self.km_ever_fished
        rest_km = np.maximum(self.axis.km - fished_km, 0)
        fished, rest = (
            _ratio((km * self.density)[known].sum(), km[known].sum()) for km in (fished_km, rest_km)
        )
        return {
            "dense_never_fished": rest_km[self.is_dense].sum() / self.axis.km[self.is_dense].sum(),
            "density_fished_over_rest": _ratio(fished, rest),
        }

    @cached_property
    def _tonnes(self) -> pd.Series:
        """Each year's catch. Dives with none recorded get the year's mean catch per km."""
        years = self.pieces.assign(
            weighed_km=self.pieces["km"].where(self.pieces["catch_kg"].notna())
        )
        sums = years.groupby("year")[["catch_kg", "km", "weighed_km"]].sum()
        tonnes = sums["catch_kg"] / 1000 * sums["km"] / sums["weighed_km"]
        return tonnes.where(tonnes > 0)


def _effort(pieces: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = pieces.assign(vessel=known_vessels(pieces)).groupby(by)
    return pd.DataFrame(
        {
            "dives": groups["dive"].nunique(),
            "vessels": groups["vessel"].nunique(),
            "catch_kg": groups["catch_kg"].sum(min_count=1),
            "undissolved_km": groups["km"].sum(),
        }
    )


def known_vessels(pieces: pd.DataFrame) -> pd.Series:
    """A number for each vessel, or NaN if blank. Ignores case, punctuation and leading zeros."""
    codes, names = pd.factorize(pieces["vessel"])
    keys = [
        "".join(filter(str.isalnum, str(name).casefold())).lstrip("0") or name or None
        for name in names
    ]
    numbers = pd.factorize(pd.Series(keys, dtype=object))[0][codes]
    return pd.Series(numbers, pieces.index).where(numbers >= 0)


def _natural_sort_key(name: str) -> str:
    """Sorts 6-9 before 6-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _shares(values: np.ndarray) -> Floats:
    return values / values.sum() if values.any() else np.full(len(values), np.nan)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def simulated_dives(outcome: Outcome, axis: ShoreAxis, strategy: int = 0) -> Iterator[Dives]:
    """The `Dives` of each replicate that kept a logbook and made a dive."""
    experiment = outcome.experiment
    plan = experiment.plans[strategy]
    closed = plan.zoning.fishable_unit(plan.years[-1]) < 0
    density = plan.population.unfished_density
    if experiment.replicates_differ:  # each replicate has a different density map
        density = np.full(len(density), np.nan)
    for record in outcome.records_of(strategy):
        if "logbook" in record.tables:
            for _, dives in record.tables["logbook"].groupby("replicate"):
                yield Dives(axis, _pieces(dives, axis), closed, density)


def _pieces(dives: pd.DataFrame, axis: ShoreAxis) -> pd.DataFrame:
    segment = dives["segment"].to_numpy()
    if axis.terms.by_patch:
        low, high = axis.whole(segment).to_numpy().T
    else:
        low, high = (axis.position(segment, dives[side].to_numpy()) for side in ("start", "end"))
    pieces = dives[["year", "vessel", "catch_kg", "segment"]]
    pieces = pieces.assign(dive=dives.index, low=low, high=high)
    return pieces.assign(km=kilometres(pieces))
