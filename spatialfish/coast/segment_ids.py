"""Finding the segments that a user's file names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialfish.arrays import Ints
from spatialfish.coast.model import Coast
from spatialfish.errors import listed


def as_labels(values: Iterable[object]) -> NDArray[np.object_]:
    """Attributes as text. A null is blank, and the 7.0 of a column that has nulls is 7."""

    def label(value: object) -> str:
        if pd.isna(value):
            return ""
        whole = isinstance(value, float) and value.is_integer()
        return f"{value:.0f}" if whole else str(value).strip()

    return np.array([label(value) for value in values], dtype=object)


def rows_of(coast: Coast, ids: Iterable[str]) -> Ints:
    """The row of each id, matched as text, or -1. A spreadsheet's ``7.0`` is segment 7."""
    known = pd.Index(coast.segments["segment_id"].astype(str))
    given = pd.Index(list(ids), dtype=str).str.strip()
    rows = known.get_indexer(given)
    whole = known.get_indexer(given.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True))
    return np.where(rows >= 0, rows, whole).astype(np.int64)


def known_ids(coast: Coast) -> str:
    return f"The coast's ids are {listed(coast.segments['segment_id'], most=4)}."
