"""A connectivity matrix from a file, with its ids matched to the coast's segments."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.files import known_ids, rows_of
from spatialfish.errors import InputError, collected_warnings, listed, warn
from spatialfish.inputs.array_files import opener_of
from spatialfish.inputs.files import existing
from spatialfish.inputs.matrices import Square, plain_id, read_square
from spatialfish.inputs.stored_matrices import read_stored_square
from spatialfish.scenario.habitat import LarvalMatrix

if TYPE_CHECKING:
    from spatialfish.inputs.tables import Table

Pairs = tuple[Ints, Ints, Floats]  # source, destination, share

_MOST_TOTAL_SHARE = 1.02  # a source's shares may sum to just over 1 through rounding
_GIVE_ROWS = 'give rows = "source" or rows = "destination"'
# How R, MATLAB, polars and spreadsheets name columns that have no names.
_NUMBERED = re.compile(r"(V|X|Var|col(?:umn)?[ _]?|\[,?)?(0|[1-9]\d*)(?:,?\])?", re.IGNORECASE)


def read_matrix(settings: LarvalMatrix, coast: Coast, key: str = "larvae.matrix") -> csr_array:
    """Shares as [destination, source], as given. ``key`` is the scenario's table, for messages."""
    section = f"[{key.strip('[]')}]"
    source, destination, share = _read(settings, coast, section)
    if not share.any():
        raise InputError(
            f"{settings.file} has no share above 0, so nothing would arrive anywhere. Check that "
            f"{section} names the right file, columns and rows."
        )
    sent, received = (np.bincount(end, share).max() for end in (source, destination))
    if sent > _MOST_TOTAL_SHARE >= received:
        other = "source" if settings.rows == "destination" else "destination"
        mend = f'set rows = "{other}"' if settings.rows else "swap source and destination"
        warn(
            f"{settings.file} looks transposed: the shares that leave one source add up to "
            f"{sent:.3g}, which is more than all it has, while those that reach a destination "
            f"never pass 1. It is used as stated. To turn it round, {mend} in {section}."
        )
    return csr_array((share, (destination, source)), shape=(len(coast), len(coast)))


def _read(settings: LarvalMatrix, coast: Coast, section: str) -> Pairs:
    path, rows = existing(settings.file), settings.rows
    if opener := opener_of(path):
        if rows is None:
            raise InputError(
                f"Say which way {path} runs: {_GIVE_ROWS} in {section}, for the first dimension "
                "of its square array. A list of pairs is read only from a table, such as .csv."
            )
        square = read_stored_square(
            path, opener, rows=rows, variable=settings.variable, where=settings.where
        )
    else:
        if settings.variable is not None:
            warn(f"{path} is not a file of arrays, so '{settings.variable}' was not looked for.")
        if rows is None:
            return _read_pairs(settings, coast, section)
        if settings.where:
            raise InputError(
                f"{section} gives where, which can't pick from the square table {path}. Give a "
                "file that holds one run, with no where."
            )
        square = _read_square(settings, coast)
    down, across = _match(square, coast)
    ends = down[square.values.row], across[square.values.col]
    return *(ends if rows == "source" else ends[::-1]), square.values.data


def _read_square(settings: LarvalMatrix, coast: Coast) -> Square:
    return read_square(
        existing(settings.file),
        set(_ids(coast)),
        sheet=settings.sheet,
        encoding=settings.encoding,
        decimal=settings.decimal,
    )


def _read_pairs(settings: LarvalMatrix, coast: Coast, section: str) -> Pairs:
    table = _table_of_pairs(settings, coast, section)
    names = settings.source or "source", settings.destination or "destination"
    if names[0] == names[1]:
        raise InputError(
            f"{section} takes both source and destination from the column '{names[0]}' of "
            f"{table.path}. Name two different columns."
        )
    labels = [table.text(name, blank_ok=True) for name in names]
    source, destination = ends = [_segments(coast, end.tolist()) for end in labels]
    for name, segments in zip(names, ends, strict=True):
        if (segments < 0).any():
            advice = _advice_on_ids(pd.unique(np.concatenate(labels)).tolist(), coast)
            raise table.error(segments < 0, name, f"no segment has this id. {advice}")
    repeated = pd.Index(source * len(coast) + destination).duplicated()
    if repeated.any():
        raise table.error(
            repeated,
            names[0],
            "the same source and destination are in an earlier row. Give each pair's whole share "
            "once; if the file holds several runs, pick one with where = { column = value }.",
        )
    column = settings.share or "share"
    share = table.numbers(column, blank_ok=True, minimum=0)
    if np.isnan(share).any():
        raise table.error(np.isnan(share), column, "a number is needed. Write 0 if nothing moves.")
    return source, destination, share


def _table_of_pairs(settings: LarvalMatrix, coast: Coast, section: str) -> "Table":
    if settings.given("source", "destination", "share"):
        return settings.read()
    which_way = (
        f"Say which way {settings.file} runs. For a list of pairs, name its columns with source, "
        f"destination and share in {section}. For a square table, {_GIVE_ROWS}."
    )
    try:
        table = settings.read()
    except InputError:
        if _is_square(settings, coast):  # whose layout need not be that of a table
            raise InputError(which_way) from None
        raise
    if not table.has("source"):
        raise InputError(f"{which_way} Its columns are {listed(table.columns)}.")
    return table


def _is_square(settings: LarvalMatrix, coast: Coast) -> bool:
    with suppress(InputError), collected_warnings(show=False):
        _read_square(settings, coast)
        return True
    return False


@dataclass(frozen=True, eq=False)
class _Side:
    """The rows or the columns of a square."""

    name: str
    labels: list[str]  # empty if there are none
    segments: Ints  # -1 for a label that is no id
    first: int | None  # where the labels start, if all they do is count
    prefix: str  # the V of V1, V2

    @classmethod
    def of(cls, name: str, labels: list[str] | None, coast: Coast) -> "_Side":
        labels = labels or []
        segments = _segments(coast, labels)
        parts = [_NUMBERED.fullmatch(plain_id(label)) for label in labels]
        numbers = [int(part[2]) if part else -1 for part in parts]
        first = next((n for n in (0, 1) if numbers == list(range(n, n + len(labels)))), None)
        prefix = ""
        if (segments < 0).any():
            if first is not None and parts[0]:
                prefix = parts[0][1] or ""
            if not prefix and ((renamed := _segments_as_r_names(coast, labels)) >= 0).all():
                segments = renamed
        return cls(name, labels, segments, first, prefix)

    @property
    def matched(self) -> bool:
        return bool(self.labels) and bool((self.segments >= 0).all())

    @property
    def counts(self) -> bool:
        return self.first is not None


def _match(square: Square, coast: Coast) -> tuple[Ints, Ints]:
    """The segment of each row, and of each column."""
    down = _Side.of("rows", square.row_labels, coast)
    across = _Side.of("columns", square.column_labels, coast)
    sides = down, across
    named = [side for side in sides if side.matched or not side.counts]
    # R numbers the rows of a matrix that has no names, so they are not ids beside V1, V2.
    if not named or (down.counts and across.counts and (down.prefix or across.prefix)):
        return (_in_coast_order(square, sides, coast),) * 2
    for side in named:
        _check_ids(square, side, coast)
    if len(named) == 1:
        return (_followed(square, named[0], across if named[0] is down else down, coast),) * 2
    if (odd := ~np.isin(across.segments, down.segments)).any():
        raise InputError(
            f"{square.place}: the headings {listed(np.array(across.labels)[odd])} are not among "
            "the ids of the rows. Rows and columns must name the same segments."
        )
    if down.counts != across.counts:
        warn(
            f"{square.place} has its rows and columns in different orders, and both were matched "
            f"by id. If {listed((down if down.counts else across).labels, 3)} only count them, "
            "put the ids there."
        )
    return down.segments, across.segments


def _check_ids(square: Square, side: _Side, coast: Coast) -> None:
    unknown = side.segments < 0
    for bad, problem in (
        (unknown, f"no segment has this id. {_advice_on_ids(side.labels, coast)}"),
        (
            pd.Index(side.segments).duplicated(),
            f"this id is in an earlier {side.name[:-1]}. Give each its own id.",
        ),
    ):
        if bad.any():
            labels = np.array(side.labels)[bad]
            if side.name == "rows" and square.row_numbers:
                numbers = np.array(square.row_numbers)[bad]
                at = "row " + listed(f"{n} ('{x}')" for n, x in zip(numbers, labels, strict=True))
            else:
                at = f"{'headings' if side.name == 'columns' else 'rows'} {listed(labels)} "
                at += f"({len(labels):,} of {len(bad):,})"
            raise InputError(f"{square.place}, {at}: {problem}")


def _followed(square: Square, named: _Side, other: _Side, coast: Coast) -> Ints:
    """The order of the side that has ids, which the other side is taken to share."""
    as_ids = _segments_as_r_names(coast, other.labels)
    if set(as_ids) == set(named.segments) and (as_ids != named.segments).any():
        raise InputError(
            f"{square.place}: {listed(other.labels, 3)} may be ids, or may only count the "
            f"{other.name}, and the {named.name} are in another order. Put the ids on both sides."
        )
    warn(
        f"{square.place} has ids for its {named.name} only, so its {other.name} were taken to be "
        "in the same order."
    )
    return named.segments


def _in_coast_order(square: Square, sides: Sequence[_Side], coast: Coast) -> Ints:
    size, ids = square.values.shape[0], _ids(coast)
    labelled = [side for side in sides if side.labels]
    lack = f"has no ids{f', only {listed(labelled[-1].labels, 3)}' if labelled else ''}"
    fix = f"{known_ids(coast)} Label its rows and columns with them."
    if size != len(ids):
        raise InputError(
            f"{square.place} {lack}, and is {size:,} by {size:,}, while the coast has "
            f"{len(ids):,} segments. {fix}"
        )
    counts = [[str(n + first) for n in range(size)] for first in (0, 1)]
    shuffled = any(set(ids) == set(count) for count in counts)
    partly_ids = not any(side.prefix for side in sides) and any(
        side.segments[0] >= 0 or (side.first == 1 and side.segments.max() >= 0) for side in labelled
    )
    if labelled and ids not in counts and (shuffled or partly_ids):
        raise InputError(
            f"{square.place}: {listed(labelled[-1].labels, 3)} may stand for ids, or may only "
            f"count the segments, and the two differ. {fix}"
        )
    warn(
        f"{square.place} {lack}, so its rows and columns were taken in the order of the coast's "
        f"segments: {listed(ids, 4)}."
    )
    return np.arange(size)


def _advice_on_ids(labels: Sequence[str], coast: Coast) -> str:
    numbers = [plain_id(label) for label in labels]
    if all(re.fullmatch(r"0|[1-9]\d*", number) for number in numbers):
        for step, change in ((1, "add 1 to"), (-1, "take 1 from")):
            if (rows_of(coast, (str(int(number) + step) for number in numbers)) >= 0).all():
                return (
                    f"{known_ids(coast)} This file's may all be off by one, as when one program "
                    f"counts from 0 and another from 1. If so, {change} every source and "
                    "destination id."
                )
    return (
        f"{known_ids(coast)} The matrix and the coast must name the same segments alike: check "
        "the id column of the coast's patches."
    )


def _ids(coast: Coast) -> list[str]:
    return coast.segments["segment_id"].astype(str).tolist()


def _segments(coast: Coast, labels: Sequence[str]) -> Ints:
    codes, distinct = pd.factorize(np.array(labels, dtype=object))
    rows = rows_of(coast, distinct)
    return np.where(rows >= 0, rows, rows_of(coast, map(plain_id, distinct)))[codes]


def _segments_as_r_names(coast: Coast, labels: Sequence[str]) -> Ints:
    """R makes a column's name valid, so the id ``6-10`` becomes ``X6.10``."""
    rows: dict[str, int] = {}
    for row, name in enumerate(_ids(coast)):
        valid = re.sub(r"[^\w.]", ".", name if name[:1].isalpha() else f"X{name}")
        rows[valid] = -1 if valid in rows else row
    return np.array([rows.get(label, -1) for label in labels], dtype=np.int64)
