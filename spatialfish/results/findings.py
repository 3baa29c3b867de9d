"""``Findings``: the tables and answer that an analysis, a design or a sweep returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialfish.errors import InputError, suggestion
from spatialfish.storage.spreadsheets import write_csv


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables that an analysis, a design or a sweep returns, with any answer in words.

    Index it by a table's name: ``found["margins"]`` is the table in ``margins.csv``, and
    ``found["reserves"]`` is the layer in ``reserves.gpkg``.

    Attributes
    ----------
    tables
        Each DataFrame or GeoDataFrame, by its file name without the extension.
    warnings
        The text of each warning.
    answer
        The conclusion in sentences. Empty if the function gives none.
    overview
        The main figures, rounded for display. Empty if the function gives none.
    interrupted
        Whether Ctrl-C cut a search short. If so, the tables hold the best found until then.

    Examples
    --------
    >>> import spatialfish
    >>> found = spatialfish.per_recruit("sea-scallop", period=6, fishing_mortality=0.5)
    >>> sorted(found.tables)
    ['curves', 'entry_ages', 'optima', 'per_recruit']
    >>> found["per_recruit"]["period"].tolist()
    [6]
    """

    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    warnings: list[str]
    answer: list[str] = field(default_factory=list)
    overview: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    interrupted: bool = False

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise InputError(f"There is no table '{table}'. {suggestion(table, self.tables)}")
        return self.tables[table]

    def __contains__(self, table: str) -> bool:
        return table in self.tables


def write_tables(found: Findings, folder: Path) -> None:
    for name, table in found.tables.items():
        if isinstance(table, gpd.GeoDataFrame):
            table.to_file(folder / f"{name}.gpkg", layer=name, driver="GPKG", index=False)
        else:
            write_csv(table, folder / f"{name}.csv")
    if found.warnings:
        (folder / "warnings.txt").write_text("\n\n".join(found.warnings) + "\n", encoding="utf-8")
