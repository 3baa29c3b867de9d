"""Which of a file's rows are reserves: a planner's solution lists the open ones too."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import is_missing
from spatialfish.inputs.headers import name_key

PLANNING_UNIT_IDS = ("puid", "pu_id", "planning_unit", "planning_unit_id", "pu")

_WORDS = dict.fromkeys(("true", "t", "yes", "y"), True)
_WORDS |= dict.fromkeys(("false", "f", "no", "n"), False)
_SOLVER_TOLERANCE = 1e-5  # an integer solver may return 0.9999999
# As Marxan and prioritizr name them, and as R shortens them in a shapefile.
_SOLUTION = re.compile(r"(best_?)?(solution|soltn|sltn|soln)(_?\d+.*)?")
_PERHAPS_SOLUTION = ("best", "selected", "chosen")
_SUMMED = re.compile(r"ssoln|sum(med)?_?sol.*|sel(ection)?_?freq.*|sf_score")
# Columns of the World Database on Protected Areas: what may be wrong, and the values that show it.
_PROTECTED_PLANET = {
    "no_take": ("are not stated to be wholly no-take", lambda value: value != "all"),
    "marine": ("are not marine", lambda value: value in ("0", "terrestrial")),
    "realm": ("are not marine", lambda value: value == "terrestrial"),
    "status": ("are only proposed", lambda value: value == "proposed"),
}


def flags(labels: Iterable[str]) -> Bools | None:
    """Labels such as 1, ``TRUE``, ``no`` and ``NA`` as flags, or None if any is something else."""
    found = [_flag(label) for label in labels]
    return None if None in found else np.array(found, dtype=bool)


def solution_marks(
    cells: pd.DataFrame, path: Path, *, column: str | None, filtered: Collection[str]
) -> Bools | None:
    """The rows that a solution closes, or None if the file has none.

    ``column`` is the user's choice of solution. ``filtered`` names the columns in ``where``: one
    that picks rows by a solution has said already which are closed.
    """
    keys = {name: name_key(name) for name in cells}
    solutions = [name for name, key in keys.items() if _SOLUTION.fullmatch(key)]
    summed = [name for name, key in keys.items() if _is_summed(key, keys.values())]
    likely = [name for name, key in keys.items() if _is_likely(key, cells[name], keys.values())]
    picked = set(map(name_key, filtered))
    if column is None and any(keys[name] in picked for name in solutions + summed + likely):
        return None
    found = [column] if column else solutions or likely
    if len(found) > 1:
        raise InputError(
            f"{path} has several solutions: {listed(found)}. Choose one, as with "
            f'columns = {{ reserve = "{found[0]}" }} in the reserves of a strategy, or remove the '
            "others."
        )
    if summed and (not found or found[0] in summed):
        raise InputError(
            f"{path}: '{summed[0]}' counts how often each planning unit was chosen, which is not a "
            "network of reserves. Give one solution, such as Marxan's best."
        )
    if not found:
        return None
    marks = _solution(cells[found[0]], path)
    if not (column or solutions):
        warn(f"{path}: only the {marks.sum():,} of {len(marks):,} marked '{found[0]}' are closed.")
    return marks


def warn_of_fished_areas(cells: pd.DataFrame, path: Path, filtered: Collection[str]) -> None:
    """Most of the areas in a Protected Planet download allow fishing, or are on land."""
    names = {name_key(name): name for name in cells}
    if "no_take" not in names:
        return
    problems, choices = [], {}
    for key, (problem, is_open) in _PROTECTED_PLANET.items():
        if key not in names or key in map(name_key, filtered):
            continue
        values = cells[names[key]]
        if key == "no_take" and (marks := flags(values)) is not None and marks.any():
            doubtful = ~marks  # an agency's own column, of yes and no
        else:
            doubtful = values.str.casefold().map(is_open).to_numpy(dtype=bool)
        if doubtful.any():
            held = listed(value or "blank" for value in values[doubtful].unique())
            problems.append(f"{doubtful.sum():,} {problem} ({names[key]} is {held})")
            choices[names[key]] = values[~doubtful].unique()
    if problems:
        name, wanted = next(iter(choices.items()))
        value = wanted[0] if len(wanted) == 1 else "..."
        warn(
            f"{path}: all {len(cells):,} areas are taken as no-take reserves, but "
            f'{" and ".join(problems)}. Pick the right ones with where = {{ {name} = "{value}" }} '
            f"in reserves, or with --reserves-where {name}={value}."
        )


def _is_likely(key: str, values: pd.Series, keys: Collection[str]) -> bool:
    """A column of yes and no under a vaguer name. A design's reserves are numbered, though."""
    if key == "reserve":
        if "segment_id" in keys or list(values) == ["0", "1"]:
            return False
    elif key not in _PERHAPS_SOLUTION:
        return False
    marks = flags(values)
    return marks is not None and 0 < marks.sum() < len(marks)


def _is_summed(key: str, keys: Collection[str]) -> bool:
    """Marxan's summed solution has just the planning units and a ``number``."""
    return bool(_SUMMED.fullmatch(key)) or (
        key == "number" and any(name in keys for name in PLANNING_UNIT_IDS)
    )


def _solution(values: pd.Series, path: Path) -> Bools:
    marks = flags(values)
    if marks is None:
        others = [value for value in values.unique() if _flag(value) is None]
        raise InputError(
            f"{path}, column '{values.name}': a solution is 0 or 1, or true or false, and this has "
            f"{listed(others, most=4)}. Give one solution, not a sum or shares. If the numbers are "
            f"zones, pick the no-take ones with where = {{ {values.name} = [...] }} in reserves."
        )
    if not marks.any():
        raise InputError(
            f"{path}: the column '{values.name}' marks every planning unit as open. Give a "
            "solution that closes some, or leave out reserves."
        )
    return marks


def _flag(label: str) -> bool | None:
    if is_missing(label):
        return False
    with suppress(ValueError):
        number = float(label.replace(",", "."))
        return next((bool(n) for n in (0, 1) if abs(number - n) < _SOLVER_TOLERANCE), None)
    return _WORDS.get(label.casefold())
