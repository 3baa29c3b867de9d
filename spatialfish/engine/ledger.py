"""What managers saw and decided, as the table that ``advise`` reads."""

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.fleet.landings import Columns
from spatialfish.monitoring.estimates import INDICES, OUTSIDE, STOCK, Estimates
from spatialfish.rules.base import Regulations
from spatialfish.rules.branches import BRANCHES


class Ledger:
    """Kept for the first few replicates, through the years of history too."""

    def __init__(self, replicates: Ints, kept: int) -> None:
        self._rows = np.flatnonzero(replicates <= kept)
        self._replicates = replicates[self._rows]
        self._years: list[int] = []
        self._pages: list[Columns] = []

    def add(
        self,
        estimates: Estimates,
        regulations: Regulations,
        catch_kg: Floats,
        catch_rate: Floats | None = None,
    ) -> None:
        if not len(self._rows):
            return
        page: Columns = {
            "density": estimates.density,
            "density_lower": estimates.density_lower,
            "mean_mass_g": estimates.mean_mass_g,
            **estimates.indices,
            **{OUTSIDE + name: values for name, values in estimates.outside_reserves.items()},
            "open": regulations.is_open,
            "limit_kg": regulations.limit_kg,
            "catch_kg": catch_kg,
        }
        if catch_rate is not None:
            page["catch_rate"] = catch_rate
        if regulations.branch is not None:
            page["branch"] = regulations.branch
        self._years.append(regulations.year)
        self._pages.append(page)

    def tables(self) -> dict[str, pd.DataFrame]:
        if not self._pages:
            return {}
        is_open = self._column("open", 0) > 0
        row, year, unit = np.indices((len(self._rows), len(self._years), self._units)).reshape(
            3, -1
        )
        names = {name for page in self._pages for name in page}
        optional = (*INDICES, *(OUTSIDE + name for name in STOCK), "catch_rate")
        measured = (*STOCK, *(name for name in optional if name in names))
        limit_kg = self._column("limit_kg", np.nan)
        columns = {
            "replicate": self._replicates[row],
            "year": np.array(self._years)[year],
            "unit": unit,
            **{name: self._column(name, np.nan) for name in measured},
            "open": np.where(is_open, "yes", "no").astype(object),
            "limit_kg": np.where(np.isinf(limit_kg), np.nan, limit_kg),
            "catch_kg": self._column("catch_kg", np.nan),
        }
        if "branch" in names:
            columns["branch"] = np.array(BRANCHES, dtype=object)[self._column("branch", 0)]
        return {"observations": pd.DataFrame(columns)}

    @property
    def _units(self) -> int:
        return self._pages[0]["open"].shape[1]

    def _column(self, name: str, blank: float) -> np.ndarray:
        """In the order of replicate, year and unit."""
        gap = np.full(self._pages[0]["open"].shape, blank)
        by_year = np.array([page.get(name, gap) for page in self._pages])
        return by_year[:, self._rows].swapaxes(0, 1).ravel()
