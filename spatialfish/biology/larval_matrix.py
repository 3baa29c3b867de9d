"""Reading the shares that move between segments, as a list of pairs or as a square table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.coast.segment_ids import known_ids, rows_of
from spatialfish.errors import InputError, listed, warn
from spatialfish.scenario.larvae import LarvalMatrix

if TYPE_CHECKING:
    from spatialfish.inputs.tables import Table

Pairs = tuple[Ints, Ints, Floats]  # source, destination, share

_ALL = 1.02  # the most that shares add up to, once they have been rounded


def read_matrix(settings: LarvalMatrix, coast: Coast, key: str = "larvae.matrix") -> csr_array:
    """Shares as [destination, source], as given. ``key`` is the scenario's table, for messages."""
    table, section = settings.read(), f"[{key.strip('[]')}]"
    if settings.rows is None:
        source, destination, share = _read_pairs(table, settings, coast, section)
    elif settings.rows == "source":
        source, destination, share = _read_square(table, coast)
    else:
        destination, source, share = _read_square(table, coast)
    if not share.any():
        raise InputError(
            f"{table.path} has no share above 0, so nothing would arrive anywhere. Check that "
            f"{section} names the right file, columns and rows."
        )
    sent, received = (np.bincount(end, share).max() for end in (source, destination))
    if sent > _ALL >= received:
        other = "source" if settings.rows == "destination" else "destination"
        mend = f'set rows = "{other}"' if settings.rows else "swap source and destination"
        warn(
            f"{table.path} looks transposed: the shares that leave one source add up to "
            f"{sent:.3g}, which is more than all it has, while those that reach a destination "
            f"never pass 1. It is used as stated. To turn it round, {mend} in {section}."
        )
    return csr_array((share, (destination, source)), shape=(len(coast), len(coast)))


def _read_pairs(table: "Table", settings: LarvalMatrix, coast: Coast, section: str) -> Pairs:
    if not settings.given("source", "destination", "share") and not table.has("source"):
        raise InputError(
            f"Say which way {table.path} runs. For a list of pairs, name its columns with "
            f"source, destination and share in {section}. For a square table, give rows = "
            f'"source" or rows = "destination". Its columns are {listed(table.columns)}.'
        )
    names = settings.source or "source", settings.destination or "destination"
    if names[0] == names[1]:
        raise InputError(
            f"{section} takes both source and destination from the column '{names[0]}' of "
            f"{table.path}. Name two different columns."
        )
    source, destination = (_segments(table, name, coast) for name in names)
    repeated = pd.Index(source * len(coast) + destination).duplicated()
    if repeated.any():
        raise table.error(
            repeated,
            names[0],
            "the same source and destination are in an earlier row. Keep one row for each pair; "
            "if the file holds several runs, pick one with where = { column = value }.",
        )
    return source, destination, table.numbers(settings.share or "share", minimum=0)


def _read_square(table: "Table", coast: Coast) -> Pairs:
    """The segment of each cell's row, that of its column, and its value."""
    label, *headings = table.columns
    if len(headings) != len(table):
        raise InputError(
            f"{table.path} is not square: it has {len(table):,} rows, and {len(headings):,} "
            "columns after the first. Put the ids in its first row and first column, or name "
            "source, destination and share in place of rows if it is a list of pairs."
        )
    down, across = _segments(table, label, coast), rows_of(coast, headings)
    if (repeated := pd.Index(down).duplicated()).any():
        raise table.error(repeated, label, "this id is in an earlier row. Keep one row for each.")
    if (odd := ~np.isin(across, down) | pd.Index(across).duplicated()).any():
        raise InputError(
            f"{table.path}: the headings {listed(np.array(headings)[odd])} are repeated, or are "
            "not among the ids in the first column. Rows and columns must name the same segments."
        )
    shares = np.column_stack([table.numbers(heading, minimum=0) for heading in headings])
    row, column = np.nonzero(shares)
    return down[row], across[column], shares[row, column]


def _segments(table: "Table", column: str, coast: Coast) -> Ints:
    rows = rows_of(coast, table.text(column))
    if (rows < 0).any():
        raise table.error(
            rows < 0,
            column,
            f"no segment has this id. {known_ids(coast)} Remove these rows, or check the id "
            "column of the coast's patches.",
        )
    return rows
