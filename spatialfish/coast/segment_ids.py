"""Finding the segments that a user's file names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatialfish.arrays import Ints
from spatialfish.coast.model import Coast
from spatialfish.errors import listed


def rows_of(coast: Coast, ids: Iterable[str]) -> Ints:
    """The row of each id, matched as text, or -1. A spreadsheet's ``7.0`` is segment 7."""
    known = pd.Index(coast.segments["segment_id"].astype(str)).str.normalize("NFC")
    given = pd.Index(list(ids), dtype=str).str.strip().str.normalize("NFC")
    rows = known.get_indexer(given)
    whole = known.get_indexer(given.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True))
    return np.where(rows >= 0, rows, whole).astype(np.int64)


def known_ids(coast: Coast) -> str:
    return f"The coast's ids are {listed(coast.segments['segment_id'], most=4)}."
