"""What an analysis, a design or a sweep hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialfish.errors import InputError, suggestion
from spatialfish.storage.spreadsheets import write_csv


@dataclass(frozen=True, eq=False)
class Findings:
    """Tables by name, and any answer in words.

    ``found["margins"]`` is the table in ``margins.csv``, and ``found["reserves"]`` is the layer in
    ``reserves.gpkg``. If ``interrupted``, they hold the best that had been found.
    """

    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    warnings: list[str]
    answer: list[str] = field(default_factory=list)
    overview: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # rounded for people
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
