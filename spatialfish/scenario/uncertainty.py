"""The ``[uncertainty]`` table: keys that are drawn anew for each replicate."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, collected_warnings, listed
from spatialfish.inputs.tables import read_table
from spatialfish.scenario.base import InputFile, Range, Section, one_as_list, or_just
from spatialfish.scenario.document import Document, leaves, with_changes

_MARK = "a value to look for"


def _dotted(ranges: Any) -> Any:
    """TOML reads a dotted key without quotes as nested tables."""
    if not isinstance(ranges, dict):
        return ranges
    return {".".join(path): value for path, value in leaves(ranges)}


class UncertaintySettings(Section):
    """Parameter uncertainty.

    Each replicate draws its own values, and all strategies meet the same ones.
    """

    draws: Annotated[list[InputFile], or_just(Path, list[Path], one_as_list)] = Field(
        default_factory=list
    )
    """Files of draws, as `spatialfish fit` writes them. Each replicate takes one whole row of each.
    """
    ranges: Annotated[
        dict[str, Range], BeforeValidator(_dotted, json_schema_input_type=dict[str, Any])
    ] = Field(default_factory=dict)
    """Uniform and independent ranges for dotted keys, such as `{ "species.natural_mortality" =
    [0.25, 0.5] }`.
    """


def read_draws(path: Path) -> dict[str, Floats]:
    table = read_table(path)
    keys = [name for name in table.columns if "." in name]
    if not keys or not len(table):
        raise InputError(
            f"{path} has no draws. It needs a row for each draw, and columns that are named by "
            f"scenario keys, such as species.steepness. It has: {listed(table.columns, most=30)}."
        )
    # Only a strategy's name can have capitals.
    return {key if key.startswith("strategy.") else key.lower(): table.numbers(key) for key in keys}


def drawn_keys(uncertainty: UncertaintySettings) -> list[str]:
    with collected_warnings(show=False):  # they are given when the values are drawn
        in_files = [key for path in uncertainty.draws for key in read_draws(path)]
    return [*in_files, *uncertainty.ranges]


def replaced_by_draws(
    keys: Iterable[str], document: Document, uncertainty: UncertaintySettings
) -> list[str]:
    """The ``keys`` whose values a draw would replace.

    Each is set to a marker and the draws are applied, since a key has several spellings, and
    setting it also removes its alternatives.
    """
    draws = dict.fromkeys(drawn_keys(uncertainty), 0)

    def marks(marked: Document) -> int:
        return sum(value == _MARK for _, value in leaves(marked))

    def is_replaced(key: str) -> bool:
        try:
            marked = with_changes(document, {key: _MARK})
            return marks(with_changes(marked, draws)) < marks(marked)
        except InputError:  # the key is a whole table, or is refused when it is set in earnest
            return False

    return [key for key in keys if draws and is_replaced(key)]
