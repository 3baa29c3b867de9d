"""What an analysis of field data found, and the folder that holds it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from spatialfish.report.style import save
from spatialfish.storage.folders import staged_folder
from spatialfish.storage.spreadsheets import write_csv


@dataclass(frozen=True)
class Findings:
    """Tables and figures by name. ``findings["density"]`` is the table in ``density.csv``."""

    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    figures: Mapping[str, Callable[[], Figure]] = field(repr=False)
    warnings: list[str]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __contains__(self, table: str) -> bool:
        return table in self.tables

    def write(self, out: str | Path, *, overwrite: bool = False) -> None:
        with staged_folder(out, overwrite=overwrite) as folder:
            for name, table in self.tables.items():
                write_csv(table, folder / f"{name}.csv")
            for name, draw in self.figures.items():
                save(draw(), folder / "figures" / f"{name}.png")
            if self.warnings:
                text = "\n\n".join(self.warnings) + "\n"
                (folder / "warnings.txt").write_text(text, encoding="utf-8")
