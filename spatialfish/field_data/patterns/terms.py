"""The words, units and column names of harvest patterns, on a shore or on patches."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from spatialfish.coast.coast import Coast

# These need the ground that each dive covered, and on patches we know only which patch it was in.
_SHORE_ONLY = ["undissolved_km", "overlap_ratio", "km_per_tonne"]


@dataclass(frozen=True)
class Terms:
    """Sizes are called ``km`` in the code. They are in ``unit``, and `named` says so."""

    by_patch: bool  # a dive counts for its whole patch, rather than for a stretch of shore
    unit: str

    @classmethod
    def of(cls, coast: Coast) -> Self:
        by_area = coast.size_units == "m2"
        return cls(
            by_area or coast.geometry_type in ("polygons", "points"), "ha" if by_area else "km"
        )

    @property
    def ground(self) -> str:
        """What is measured, in a sentence."""
        if not self.by_patch:
            return "shore"
        return "patch area" if self.unit == "ha" else "patch length"

    @property
    def place(self) -> str:
        return "patch" if self.by_patch else "shore"

    def amount(self, size: float) -> str:
        return f"{size:,.0f} {self.unit}" if size >= 100 else f"{size:.3g} {self.unit}"

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table as it is published."""
        if not self.by_patch:
            return table
        words = {"km": self.unit, "dissolved": "fished", "pdsh": "share", "shore": "size"}
        return table.drop(columns=_SHORE_ONLY, errors="ignore").rename(
            columns=lambda name: "_".join(words.get(word, word) for word in name.split("_"))
        )
