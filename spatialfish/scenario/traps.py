"""The keys of ``[fleet]`` that say how a trap fleet behaves."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from spatialfish.scenario.base import Section, Share

WEEKS = 52

Week = Annotated[int, Field(ge=1, le=WEEKS)]


def _from_a_table(value: Any) -> Any:
    """A table of draws holds only numbers, so it gives 1 for true."""
    return bool(value) if type(value) in (int, float) and value in (0, 1) else value


class TrapBehaviour(Section):
    """``catchability`` and ``effort_intercept`` describe a ground that is ``ground_share`` of the
    coast. Effort is ``exp(effort_intercept) index^effort_exponent`` traps a week (Smith 2013).
    """

    catchability: Annotated[float, Field(gt=0, lt=1)]
    catchability_is_mean: Annotated[bool, BeforeValidator(_from_a_table)] = False
    effort_intercept: Annotated[float, Field(ge=-20, le=25)]
    effort_exponent: Annotated[float, Field(ge=-5, le=5)] = 0.0
    effort_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    ground_share: Annotated[float, Field(gt=0)] = 1.0
    displaced_share: Share = 0.0
    first_week: Week | None = None
    weeks: Week = 10
