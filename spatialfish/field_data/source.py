"""Opening a table of field data: the user's names for its columns, and the rows to keep."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from spatialfish.errors import InputError, listed, suggestion
from spatialfish.inputs import survey_columns
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import ONE_AREA, read_survey
from spatialfish.inputs.tables import Table, read_table

RUN_LABELS = ("strategy", "replicate")
_COMPANION_COLUMNS = ("catch_kg", "shore_length_m", "mass_g", "transitional", "female")


class TableOptions(TypedDict, total=False):
    """How to read the main table.

    ``columns`` gives the user's name for each of ours. One may be put together from several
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
        self.columns = _column_names(options.get("columns") or {}, known)
        needed = [ours for ours in self.columns if ours in known or ours not in _COMPANION_COLUMNS]
        table = self._read(path, options.get("sheet"), needed)
        self.table = self._chosen(table, options.get("where") or {})
        self.path = self.table.path
        #: The strategy and replicate, if the table is from a simulated run.
        self.run = {
            name: values[0]
            for name in filter(table.has, RUN_LABELS)
            if len(values := pd.unique(self.table.text(name, blank_ok=True))) == 1
        }

    def companion(self, path: str | Path) -> Table:
        """Read another table, cut to the same run. It may use our column names or the user's."""
        table = self._read(path, None, [])
        return _one_run(table.where({name: self.run[name] for name in self.run if table.has(name)}))

    def _chosen(self, table: Table, where: Mapping[str, object]) -> Table:
        return _one_run(table.where(where))

    def _read(self, path: str | Path, sheet: str | None, needed: Collection[str]) -> Table:
        encoding, decimal = self._options.get("encoding"), self._options.get("decimal")
        table = read_table(path, sheet=sheet, encoding=encoding, decimal=decimal)
        return table.with_columns(
            {
                ours: yours
                for ours, yours in self.columns.items()
                if ours in needed or all(table.has(part.strip()) for part in yours.split("+"))
            }
        )


class SurveySource(Source):
    """A survey, whose ``table`` has a row for each of its samples."""

    def __init__(self, path: str | Path, sizes: Sizes, options: TableOptions) -> None:
        check_positive(length_m=sizes.length_m, width_m=sizes.width_m, plot_m2=sizes.plot_m2)
        self._sizes = sizes
        super().__init__(path, survey_columns.COLUMNS, options)

    def _chosen(self, table: Table, where: Mapping[str, object]) -> Table:
        self.survey = read_survey(table, where, self._sizes)
        return self.survey.table


def areas_of(table: Table) -> Texts:
    return table.labels("area") if table.has("area") else np.full(len(table), ONE_AREA, object)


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
    for given, yours in columns.items():
        if name_key(given) not in {*known, *RUN_LABELS, *_COMPANION_COLUMNS}:
            raise InputError(
                f"--column {given}={yours}: this analysis reads no column '{given}'. "
                f"Our name comes first. {suggestion(name_key(given), known)}"
            )
    return {name_key(given): yours for given, yours in columns.items()}


def _one_run(table: Table) -> Table:
    """Refuse a table of several simulated runs, which would be pooled as if they were one."""
    for name in filter(table.has, RUN_LABELS):
        values = pd.unique(table.text(name, blank_ok=True))
        if len(values) > 1:
            raise InputError(
                f"{table.path} holds more than one {name} ({listed(values)}). Pick one, as in "
                f'--where "{name}={values[0]}".'
            )
    return table
