"""The ``[uncertainty]`` table: keys whose value is drawn anew for each replicate."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from spatialfish.scenario.base import InputFile, Section
from spatialfish.scenario.document import leaves


def _dotted(ranges: Any) -> Any:
    """TOML reads a dotted key without quotes as nested tables."""
    if not isinstance(ranges, dict):
        return ranges
    return {".".join(path): value for path, value in leaves(ranges)}


def _low_and_high(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("should be two numbers, the lower first: [0.3, 0.45]")
    return ends


def _one_as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Range = Annotated[list[float], AfterValidator(_low_and_high)]


class UncertaintySettings(Section):
    draws: Annotated[list[InputFile], BeforeValidator(_one_as_list)] = Field(default_factory=list)
    ranges: Annotated[dict[str, Range], BeforeValidator(_dotted)] = Field(default_factory=dict)
