"""Confidentiality: hiding the shore and areas that fewer than ``min_vessels`` vessels fished."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools
from spatialfish.field_data.patterns.axis import depths, dissolve, within
from spatialfish.field_data.patterns.dives import Dives, known_vessels

_NEVER_HIDDEN = ("year", "area", "open_km", "areas_open")


@dataclass(frozen=True, eq=False)
class Disclosure:
    """The part of a fleet's dives that may be published without giving away a fishing spot.

    Hidden shore looks just like unfished shore. With ``min_vessels`` 1, nothing is hidden.
    """

    dives: Dives
    min_vessels: int

    @property
    def hides(self) -> bool:
        return self.min_vessels > 1

    @cached_property
    def fished(self) -> pd.DataFrame:
        """The intervals that enough vessels fished in each ``year``."""
        if not self.hides:
            return self.dives.dissolved
        years = self._pieces.groupby("year")
        return pd.concat(
            [self._fished_by_enough(pieces).assign(year=year) for year, pieces in years]
        )

    @cached_property
    def years_fished(self) -> pd.DataFrame:
        """The intervals that enough vessels fished in all the years together."""
        stretches = self.dives.years_fished
        return within(stretches, self._fished_by_enough(self._pieces)) if self.hides else stretches

    @cached_property
    def dense_unfished(self) -> Bools:
        """The dense segments that show no dive."""
        return self.dives.is_dense & (self.dives.axis.km_on_each_segment(self.years_fished) == 0)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        yearly = self.dives.yearly
        return self._blanked(yearly, (yearly["vessels"] < self.min_vessels).to_numpy())

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Hide each area with too few vessels, and more if the year's total would reveal it."""
        areas = self.dives.areas
        if not self.hides:
            return areas
        names = self.dives.axis.coast.segments["area"].astype(str).to_numpy()
        pieces = self._pieces.assign(area=names[self._pieces["segment"]])
        vessels_of = pieces.groupby(["year", "area"])["vessel"].unique()
        hidden = np.zeros(len(areas), dtype=bool)
        for year, fished in areas[areas["dives"] > 0].groupby("year"):
            hidden_vessels: set[float] = set()
            for area in fished.sort_values(["vessels", "undissolved_km"]).itertuples():
                is_safe = len(hidden_vessels) >= self.min_vessels or not hidden[fished.index].any()
                if is_safe and area.vessels >= self.min_vessels:
                    break
                hidden[area.Index] = True
                hidden_vessels |= set(pd.Series(vessels_of[year, area.area]).dropna())
        return self._blanked(areas, hidden)

    @cached_property
    def _pieces(self) -> pd.DataFrame:
        return self.dives.pieces.assign(vessel=known_vessels(self.dives.pieces))

    def _fished_by_enough(self, pieces: pd.DataFrame) -> pd.DataFrame:
        """The shore that enough vessels fished. A dive with a blank vessel doesn't count."""
        layers = depths(dissolve(pieces.dropna(subset="vessel"), ["vessel"]))
        return dissolve(layers[layers["depth"] >= self.min_vessels])

    def _blanked(self, table: pd.DataFrame, hidden: Bools) -> pd.DataFrame:
        if not self.hides:
            return table
        confidential = table.drop(columns=list(_NEVER_HIDDEN), errors="ignore")
        confidential = confidential.astype(
            dict.fromkeys(confidential.select_dtypes("integer"), "Int64")
        )
        confidential.loc[hidden] = np.nan
        return table.assign(**confidential, hidden=hidden)
