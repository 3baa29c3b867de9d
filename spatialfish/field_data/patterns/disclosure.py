"""What may be published of a history, when too few vessels would give away a fishing spot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools
from spatialfish.field_data.patterns.axis import depths, dissolve, within
from spatialfish.field_data.patterns.dives import Dives, known_vessels

_HARMLESS = ("year", "area", "open_km", "areas_open")


@dataclass(frozen=True, eq=False)
class Disclosure:
    """Hidden shore looks just like unfished shore. With ``min_vessels`` 1, nothing is hidden."""

    history: Dives
    min_vessels: int

    @property
    def hides(self) -> bool:
        return self.min_vessels > 1

    @cached_property
    def fished(self) -> pd.DataFrame:
        """The intervals that enough vessels fished in each ``year``."""
        if not self.hides:
            return self.history.dissolved
        years = self._pieces.groupby("year")
        return pd.concat([self._shared(pieces).assign(year=year) for year, pieces in years])

    @cached_property
    def years_fished(self) -> pd.DataFrame:
        """The intervals that enough vessels fished in all the years together."""
        stretches = self.history.years_fished
        return within(stretches, self._shared(self._pieces)) if self.hides else stretches

    @cached_property
    def dense_unfished(self) -> Bools:
        """The dense segments that show no dive."""
        return self.history.is_dense & (
            self.history.axis.km_on_each_segment(self.years_fished) == 0
        )

    @cached_property
    def yearly(self) -> pd.DataFrame:
        yearly = self.history.yearly
        return self._blanked(yearly, (yearly["vessels"] < self.min_vessels).to_numpy())

    @cached_property
    def areas(self) -> pd.DataFrame:
        """Where a year's total less its shown areas would give one away, more areas are hidden."""
        areas = self.history.areas
        if not self.hides:
            return areas
        names = self.history.axis.coast.segments["area"].astype(str).to_numpy()
        pieces = self._pieces.assign(area=names[self._pieces["segment"]])
        crews = pieces.groupby(["year", "area"])["vessel"].unique()
        hidden = np.zeros(len(areas), dtype=bool)
        for year, fished in areas[areas["dives"] > 0].groupby("year"):
            covered: set[float] = set()
            for area in fished.sort_values(["vessels", "undissolved_km"]).itertuples():
                is_safe = len(covered) >= self.min_vessels or not hidden[fished.index].any()
                if is_safe and area.vessels >= self.min_vessels:
                    break
                hidden[area.Index] = True
                covered |= set(pd.Series(crews[year, area.area]).dropna())
        return self._blanked(areas, hidden)

    @cached_property
    def _pieces(self) -> pd.DataFrame:
        return self.history.pieces.assign(vessel=known_vessels(self.history.pieces))

    def _shared(self, pieces: pd.DataFrame) -> pd.DataFrame:
        """A dive with no vessel's name counts towards none."""
        layers = depths(dissolve(pieces.dropna(subset="vessel"), ["vessel"]))
        return dissolve(layers[layers["depth"] >= self.min_vessels])

    def _blanked(self, table: pd.DataFrame, hidden: Bools) -> pd.DataFrame:
        if not self.hides:
            return table
        telling = table.drop(columns=list(_HARMLESS), errors="ignore")
        telling = telling.astype(dict.fromkeys(telling.select_dtypes("integer"), "Int64"))
        telling.loc[hidden] = np.nan
        return table.assign(**telling, hidden=hidden)
