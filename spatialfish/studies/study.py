"""The parts of a study: its citation, its rerun, and the rows of its comparison.

To add one, write a module or package here named like ``humble_2005`` that sets ``STUDY``, and put
its scenarios in ``scenarios/humble-2005/``. Nothing else needs to change.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from spatialfish.running.evaluator import Evaluator


@dataclass(frozen=True)
class Row:
    """One quantity, as published and as simulated. ``tolerance`` is in the quantity's units.

    Unless the note gives another source, ``independent`` was computed by a separate program,
    written from the same equations, that this project does not hold and a reader can't rerun.
    """

    quantity: str
    published: float  # NaN where the study prints no value
    simulated: float
    tolerance: float
    independent: float = math.nan
    note: str = ""  # why they differ, or what was fitted

    @property
    def agrees(self) -> bool | None:
        """Whether the simulated and published values agree, or None if they can't be compared."""
        if math.isnan(self.published) or math.isnan(self.tolerance):
            return None
        return bool(abs(self.simulated - self.published) <= self.tolerance * (1 + 1e-9))


class Rerun(NamedTuple):
    """A study's results. Figures and tables are keyed by the stem of their file."""

    rows: Sequence[Row]
    figures: Mapping[str, Figure]
    tables: Mapping[str, pd.DataFrame] = {}


class Study(NamedTuple):
    citation: str
    topics: tuple[str, ...]  # other names that a user may call it by, such as its species
    rerun: Callable[[Evaluator], Rerun]
