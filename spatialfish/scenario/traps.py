"""The keys of ``[fleet]`` that say how a trap fleet behaves."""

from typing import Annotated

from pydantic import Field

from spatialfish.scenario.base import Section, Share

WEEKS = 52

Week = Annotated[int, Field(ge=1, le=WEEKS)]


class TrapBehaviour(Section):
    """``catchability`` and ``effort_intercept`` describe a ground that is ``ground_share`` of the
    coast. Effort is ``exp(effort_intercept) index^effort_exponent`` traps a week (Smith 2013).
    """

    catchability: Annotated[float, Field(gt=0, lt=1)]
    effort_intercept: Annotated[float, Field(ge=-20, le=25)]
    effort_exponent: Annotated[float, Field(ge=-5, le=5)] = 0.0
    effort_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    ground_share: Annotated[float, Field(gt=0)] = 1.0
    displaced_share: Share = 0.0
    first_week: Week | None = None
    weeks: Week = 10
