"""The one reader of tables."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, listed
from spatialfish.inputs.text import read_text


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> "Table":
    lines = list(csv.reader(io.StringIO(read_text(path, encoding=encoding))))
    rows = np.array([n + 1 for n, line in enumerate(lines) if any(line)][1:])
    header, *body = (line for line in lines if any(line))
    return Table(Path(path), header, rows, np.array(body, dtype=object), dict(columns or {}))


def _key(name: str) -> str:
    return "_".join(name.lower().replace("_", " ").split())


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: list[str]
    rows: Ints
    _cells: NDArray[np.object_]
    _mapping: dict[str, str]

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, name: str) -> bool:
        return _key(self._mapping.get(name, name)) in map(_key, self.columns)

    def text(self, name: str, *, blank_ok: bool = False) -> NDArray[np.object_]:
        if not self.has(name):
            raise InputError(f"{self.path} has no column '{name}', only {listed(self.columns)}.")
        key = _key(self._mapping.get(name, name))
        cells = self._cells[:, [_key(column) for column in self.columns].index(key)]
        if not blank_ok and (cells == "").any():
            raise self.error(cells == "", name, "is blank. Fill it in.")
        return cells

    def numbers(
        self,
        name: str,
        *,
        blank_ok: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Floats:
        cells = self.text(name, blank_ok=blank_ok)
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        bad = np.isnan(values) & ~(np.isin(cells, ["", "NA"]) & blank_ok)
        bad |= (values < (-np.inf if minimum is None else minimum)) | (
            values > (np.inf if maximum is None else maximum)
        )
        if bad.any():
            raise self.error(bad, name, "not a number in range. Correct it.")
        return values

    def integers(self, name: str) -> Ints:
        return self.numbers(name).astype(np.int64)

    def dates(self, name: str, *, order: str | None = None) -> NDArray[np.datetime64]:
        dates = pd.to_datetime(self.text(name), dayfirst=order == "dmy")
        return dates.to_numpy().astype("datetime64[D]")

    def years(self, name: str) -> Ints:
        try:
            return self.integers(name)
        except InputError:
            return self.dates(name).astype("datetime64[Y]").astype(np.int64) + 1970

    def longitudes(self, name: str) -> Floats:
        return self.numbers(name, minimum=-180, maximum=360)

    def latitudes(self, name: str) -> Floats:
        return self.numbers(name, minimum=-90, maximum=90)

    def where(self, conditions: Mapping[str, Any]) -> "Table":
        table = self
        for name, value in conditions.items():
            cells = table.text(name) if isinstance(value, str) else table.numbers(name)
            if not (cells == value).any():
                raise InputError(f"{self.path}: '{name}' holds only {listed(pd.unique(cells))}.")
            table = table.take(cells == value)
        return table

    def take(self, which: ArrayLike) -> "Table":
        which = np.asarray(which)
        return replace(self, rows=self.rows[which], _cells=self._cells[which])

    def error(self, which: ArrayLike, column: str, problem: str) -> InputError:
        part = self.take(which)
        cells = part.text(column, blank_ok=True)
        places = listed(f"{row} ('{cell}')" for row, cell in zip(part.rows, cells, strict=True))
        return InputError(f"{self.path}, column '{column}', row {places}: {problem}")
