"""Larval dispersal: the linear map from release to settlement, and connectivity matrices."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array, sparray

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.larval_diffusion import diffusion
from spatialfish.biology.sparse_solve import Rows, multiply
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.files import known_ids, rows_of
from spatialfish.errors import InputError, listed, warn
from spatialfish.scenario.habitat import LarvaeSettings, LarvalMatrix

if TYPE_CHECKING:
    from spatialfish.inputs.tables import Table

Pairs = tuple[Ints, Ints, Floats]  # source, destination, share

_MOST_TOTAL_SHARE = 1.02  # a source's shares may sum to just over 1 through rounding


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
    if sent > _MOST_TOTAL_SHARE >= received:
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
    """The row's segment, the column's segment and the share, for each cell that is not zero."""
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


class _LinearMap(Protocol):
    def apply(self, values: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Dispersal:
    """``settlers = M output``, where ``M[destination, source]`` is a share and never negative.

    It can be pickled and called from several threads. Arrays are [replicate, segment].
    """

    segments: int
    _forward: _LinearMap
    _backward: _LinearMap

    def settle(self, output: Floats) -> Floats:
        """Settlers on each segment, from each segment's larval output."""
        return self._forward.apply(self._batch(output))

    def transposed(self, values: Floats) -> Floats:
        """Apply ``M`` transposed: from the value of a settler to the value of a released larva."""
        return self._backward.apply(self._batch(values))

    def _batch(self, values: Floats) -> Floats:
        batch = np.ascontiguousarray(values, dtype=np.float64)
        if batch.shape[1:] != (self.segments,):  # the kernels don't check their bounds
            raise ValueError(f"{batch.shape} is not replicates by {self.segments} segments")
        return batch


def dispersal(coast: Coast, settings: LarvaeSettings) -> Dispersal:
    """``M = r I + (1 - r) T``, for local retention ``r`` and the dispersal ``T`` of the rest."""
    kept = settings.local_retention
    if settings.matrix is not None:
        shares = read_matrix(settings.matrix, coast)
        shares = kept * eye_array(len(coast)) + (1 - kept) * shares
        return Dispersal(len(coast), _Matrix.of(shares), _Matrix.of(shares.T))
    if settings.pool:
        ones, share = np.ones(len(coast)), (1 - kept) * coast.size / coast.size.sum()
        return Dispersal(len(coast), _Pool(ones, share, kept), _Pool(share, ones, kept))
    if not settings.mean_distance_km or len(coast) == 1:
        return Dispersal(len(coast), _Identity(), _Identity())
    travel = diffusion(coast, 1000 * settings.mean_distance_km, _drift_m(settings))
    travel = replace(
        travel, entering=(1 - kept) * travel.entering, staying=kept + (1 - kept) * travel.staying
    )
    return Dispersal(len(coast), travel, travel.transposed())


def _drift_m(settings: LarvaeSettings) -> Floats:
    bearing = np.radians(settings.drift_towards_deg or 0)
    return 1000 * settings.drift_km * np.array([np.sin(bearing), np.cos(bearing)])


class _Identity:
    def apply(self, values: Floats) -> Floats:
        return values.copy()


@dataclass(frozen=True, eq=False)
class _Pool:
    entering: Floats
    leaving: Floats
    staying: float

    def apply(self, values: Floats) -> Floats:
        pooled = (values * self.entering).sum(axis=1, keepdims=True)
        return self.staying * values + pooled * self.leaving


@dataclass(frozen=True, eq=False)
class _Matrix:
    rows: Rows

    @classmethod
    def of(cls, matrix: sparray) -> "_Matrix":
        return cls(Rows.of(matrix))

    def apply(self, values: Floats) -> Floats:
        return multiply(self.rows, values)
