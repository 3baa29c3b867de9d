"""What a design or a sweep hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialfish.errors import InputError, suggestion
from spatialfish.storage.spreadsheets import write_csv


@dataclass(frozen=True, eq=False)
class Conclusions:
    """The answer in words, and the tables behind it.

    ``conclusions["margins"]`` is the table in ``margins.csv``, and ``conclusions["reserves"]`` is
    the layer in ``reserves.gpkg``. ``overview`` is the main table, rounded for people. If
    ``interrupted``, they hold the best that had been found.
    """

    answer: list[str]
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    overview: pd.DataFrame = field(repr=False)
    warnings: list[str]
    interrupted: bool = False

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise InputError(f"There is no table '{table}'. {suggestion(table, self.tables)}")
        return self.tables[table]

    def __contains__(self, table: str) -> bool:
        return table in self.tables


def write_tables(conclusions: Conclusions, folder: Path) -> None:
    for name, table in conclusions.tables.items():
        if isinstance(table, gpd.GeoDataFrame):
            table.to_file(folder / f"{name}.gpkg", layer=name, driver="GPKG", index=False)
        else:
            write_csv(table, folder / f"{name}.csv")
