"""Opening a table of field data: the user's names for its columns, and the rows to keep."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.tables import Table, read_table

ONE_AREA = "all"
RUN_LABELS = ("strategy", "replicate")
_JOINABLE_COLUMNS = ("area", "transect", "quadrat")
_COMPANION_COLUMNS = ("catch_kg", "shore_length_m", "mass_g", "transitional", "female")


class TableOptions(TypedDict, total=False):
    """How to read the main table.

    ``columns`` gives the user's name for each of ours. A label may be put together from several
    columns: ``{"transect": "site+line"}``. ``where`` keeps the rows that hold the given values.
    """

    columns: Mapping[str, str] | None
    where: Mapping[str, object] | None
    sheet: str | None
    encoding: str | None
    decimal: str | None


class Source:
    """The input tables of one analysis: a main one with the ``known`` columns, and companions."""

    def __init__(self, path: str | Path, known: Collection[str], options: TableOptions) -> None:
        for option in options.keys() - TableOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument '{option}'")
        self._options = options
        self._column_names = _column_names(options.get("columns") or {}, known)
        needed = [
            ours for ours in self._column_names if ours in known or ours not in _COMPANION_COLUMNS
        ]
        table = self._read(path, options.get("sheet"), needed)
        self.table = _one_run(table.where(options.get("where") or {}))
        self.path = self.table.path
        #: The strategy and replicate, if the table is from a simulated run.
        self.run = {n: self.table.text(n, blank_ok=True)[0] for n in RUN_LABELS if table.has(n)}

    def companion(self, path: str | Path) -> Table:
        """Read another table, cut to the same run. It may use our column names or the user's."""
        table = self._read(path, None, [])
        return _one_run(table.where({name: self.run[name] for name in self.run if table.has(name)}))

    def _read(self, path: str | Path, sheet: str | None, needed: Collection[str]) -> Table:
        encoding, decimal = self._options.get("encoding"), self._options.get("decimal")
        read = partial(read_table, path, sheet=sheet, encoding=encoding, decimal=decimal)
        table = read()
        columns = {
            ours: yours
            for ours, yours in self._column_names.items()
            if ours in needed or table.has(yours)
        }
        return read(columns=columns) if columns else table


def has_labels(table: Table, name: str) -> bool:
    return table.has(name) or table.has(_part_column(name, 1))


def labels(table: Table, name: str) -> Texts:
    """A column of names, which may have been put together from several."""
    parts = list(takewhile(table.has, (_part_column(name, number) for number in count(1)))) or [
        name
    ]
    rows = zip(*map(table.text, parts), strict=True)
    # Normalise the white space, since a no-break space looks like an ordinary one.
    joined = np.array([" ".join(" / ".join(row).split()) for row in rows], dtype=object)
    _check_spelling(table, parts[0], joined)
    return joined


def areas_of(table: Table) -> Texts:
    if has_labels(table, "area"):
        return labels(table, "area")
    return np.full(len(table), ONE_AREA, dtype=object)


def positive(table: Table, name: str, *, blank_ok: bool = False) -> Floats:
    values = table.numbers(name, blank_ok=blank_ok)
    if (values <= 0).any():
        raise table.error(values <= 0, name, "a number above zero is needed. Correct it.")
    return values


def check_positive(**options: float | None) -> None:
    """Refuse an option that is given and is not a finite number above zero."""
    for name, value in options.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give a number above zero.")


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed is {seed}. Give a whole number from 0 to {2**32 - 1}.")


def refuse_repeats(table: Table, frame: pd.DataFrame, keys: Sequence[str], mend: str) -> None:
    """Refuse rows that share all their ``keys``. ``frame`` has one for each row of ``table``."""
    repeated = frame.duplicated(list(keys), keep=False)
    if repeated.any():
        first = frame.loc[repeated, list(keys)].iloc[0]
        rows = table.rows[(frame[list(keys)] == first).all(axis=1).to_numpy()]
        shared = ", ".join(f"{key} {value}" for key, value in first.items() if value != ONE_AREA)
        raise InputError(f"{table.path}, rows {listed(rows)}: these all have {shared}. {mend}")


def _column_names(columns: Mapping[str, str], known: Collection[str]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for given, yours in columns.items():
        ours = name_key(given)
        if ours not in {*known, *RUN_LABELS, *_COMPANION_COLUMNS}:
            raise InputError(
                f"--column {given}={yours}: this analysis reads no column '{given}'. "
                f"Our name comes first. {suggestion(ours, known)}"
            )
        if ours in _JOINABLE_COLUMNS and "+" in yours:
            parts = enumerate(yours.split("+"), start=1)
            mapping |= {_part_column(ours, number): part.strip() for number, part in parts}
        else:
            mapping[ours] = yours
    return mapping


def _part_column(name: str, number: int) -> str:
    return f"{name} part {number}"


def _one_run(table: Table) -> Table:
    """Refuse a table of several simulated runs, which would be pooled as if one survey."""
    for name in filter(table.has, RUN_LABELS):
        values = pd.unique(table.text(name, blank_ok=True))
        if len(values) > 1:
            raise InputError(
                f"{table.path} holds more than one {name} ({listed(values)}). Pick one, as in "
                f'--where "{name}={values[0]}".'
            )
    return table


def _check_spelling(table: Table, column: str, labels: Texts) -> None:
    """Refuse ``Bay`` beside ``bay``, which would split an area or unpair a transect."""
    spellings: dict[str, str] = {}
    for label in pd.unique(labels):
        if (first := spellings.setdefault("".join(label.casefold().split()), label)) != label:
            raise table.error(
                labels == label,
                column,
                f"elsewhere this is spelt '{first}'. Spell both alike, or give each its own name.",
            )
