"""The decision tree's table of branches, and the names of all the feedback rules' branches.

The table in ``branches.csv`` is a reconstruction, and not the figure of Wilson et al. (2010).
"""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.inputs.tables import Table, read_table
from spatialfish.scenario.base import TableFile

TRENDS = ("rising", "stable", "falling")
SIDES = ("above", "below")
TESTS = ("none", "high", "declining")
ROWS = tuple(product(TRENDS, SIDES, SIDES))

# Stored results hold positions in this list, so add only to its end.
BRANCHES = (
    *("none", "first-limit", "held", "no-index"),
    *("ratio-above-target", "ratio-below-target", "ratio-below-floor"),
    *(
        f"{prime}_old-{index}_share-{share}{answer}"
        for prime, index, share in ROWS
        for answer in ("", "_recruits-yes", "_recruits-no")
    ),
    "catch-rate",
)
FIRST_LIMIT, HELD, NO_INDEX, FIRST_RATIO, FIRST_LEAF = 1, 2, 3, 4, 7
CATCH_RATE = BRANCHES.index("catch-rate")


class BranchTable(NamedTuple):
    """Arrays of [row], in the order of ``ROWS``."""

    test: Ints  # a position in TESTS
    cuts_if_yes: Floats
    cuts_if_no: Floats
    confidence: list[str]


def read_branches(source: TableFile | None) -> BranchTable:
    table = source.read() if source else read_table(Path(__file__).with_suffix(".csv"))
    keys = {"prime": TRENDS, "old_index": SIDES, "old_share": SIDES}
    chosen = [_choices(table, name, words) for name, words in keys.items()]
    row = np.ravel_multi_index(chosen, [len(words) for words in keys.values()])
    if (repeated := pd.Index(row).duplicated()).any():
        raise table.error(repeated, "prime", "an earlier row has the same branch. Keep one.")
    if missing := [" / ".join(words) for at, words in enumerate(ROWS) if at not in row]:
        raise InputError(
            f"{table.path} has no row for {listed(missing, most=4)}. The tree needs one for each "
            f"of the {len(ROWS)} combinations of prime, old_index and old_share."
        )
    table = table.take(np.argsort(row))
    test = _choices(table, "recruit_test", TESTS)
    yes, no = (table.numbers(name, minimum=0) for name in ("cuts_if_yes", "cuts_if_no"))
    if (unequal := (test == TESTS.index("none")) & (yes != no)).any():
        raise table.error(
            unequal, "cuts_if_no", "with no recruit test, give the same cuts for yes and for no."
        )
    confidence = (
        table.text("confidence", blank_ok=True) if table.has("confidence") else [""] * len(row)
    )
    return BranchTable(test, yes, no, list(confidence))


def _choices(table: Table, name: str, words: tuple[str, ...]) -> Ints:
    given = np.array([cell.casefold() for cell in table.text(name)], dtype=object)
    positions = pd.Index(words).get_indexer(given)
    if (unknown := positions < 0).any():
        raise table.error(
            unknown, name, f"that is not known. {suggestion(given[unknown][0], words)}"
        )
    return positions
