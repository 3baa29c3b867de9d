"""Tables and paragraphs for the terminal."""

import sys
import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 200  # a pipe has no width, and wrapped cells are hard to search
_PROSE_WIDTH = 100
_PADDING = (0, 0, 0, 1)
_GAP = 2  # between columns: the padding, and the box's blank rule

Column = list[str]  # its heading, and then its cells


def print_paragraphs(paragraphs: Sequence[str]) -> None:
    """Print paragraphs, wrapped in a terminal but not in a pipe, where they may be searched."""
    console = Console()
    width = min(console.width, _PROSE_WIDTH) if console.is_terminal else sys.maxsize
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, width, break_on_hyphens=False), end="\n\n")


def print_table(frame: pd.DataFrame, title: str | None = None) -> None:
    """Print a frame's columns. Cells are shown as text, never read as markup.

    Lines break only between words. Columns that still don't fit follow in another table, which
    repeats the first column.
    """
    console = Console()
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    columns = [[str(name), *map(_cell, values)] for name, values in frame.items()]
    for part in _split_to_fit(columns, console.width):
        table = Table(
            title=title and Text(title),
            title_justify="left",
            box=box.SIMPLE_HEAD,
            padding=_PADDING,
            show_edge=False,
        )
        for position, width in enumerate(_widths(part, console.width)):
            head = Text(part[position][0])
            table.add_column(
                head, justify="right" if position else "left", overflow="fold", width=width
            )
        for row in list(zip(*part, strict=True))[1:]:
            table.add_row(*map(Text, row))
        console.print(table)
        console.line()
        title = None


def _split_to_fit(columns: Sequence[Column], room: int) -> Iterator[list[Column]]:
    part = list(columns[:2])
    for column in columns[2:]:
        if _spare_room([_longest_word(each) for each in (*part, column)], room) < 0:
            yield part
            part = [columns[0]]
        part.append(column)
    yield part


def _widths(columns: Sequence[Column], room: int) -> list[int]:
    """Start at the longest words. Spend spare room unwrapping cells, cheapest first, then heads."""
    widths = [_longest_word(column) for column in columns]
    for first_row in (1, 0):
        whole = [max(map(cell_len, column[first_row:]), default=0) for column in columns]
        for at in sorted(range(len(columns)), key=lambda at: whole[at] - widths[at]):
            widths[at] += max(0, min(whole[at] - widths[at], _spare_room(widths, room)))
    return widths


def _longest_word(column: Column) -> int:
    return max((cell_len(word) for cell in column for word in cell.split()), default=1)


def _spare_room(widths: Sequence[int], room: int) -> int:
    return room - sum(widths) - _GAP * len(widths) + 1


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
