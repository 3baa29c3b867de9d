"""Tables for the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(frame: pd.DataFrame, title: str | None = None) -> None:
    """Print a frame's columns. Cells are shown as text, never read as markup."""
    table = Table(title=title and Text(title), box=box.SIMPLE_HEAD, title_justify="left")
    for position, name in enumerate(frame.columns):
        table.add_column(Text(str(name)), justify="right" if position else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200  # a pipe has no width, and wrapped cells are hard to search
    console.print(table)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
