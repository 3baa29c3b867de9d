"""The ``[larvae]`` table: where the young of each segment settle."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import NonNegative, Section, Share, TableFile


class LarvalMatrix(TableFile):
    """Shares of larvae from an ocean model, as an edge list or, with ``rows``, a square table."""

    source: str | None = None
    destination: str | None = None
    share: str | None = None
    rows: Literal["source", "destination"] | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.rows and (named := self.given("source", "destination", "share")):
            raise ValueError(
                f"gives rows, which is for a square table, and {' and '.join(named)}, which is "
                "for a list of pairs; keep only one of them"
            )
        return self


class LarvaeSettings(Section):
    """With no keys given, each segment keeps its own larvae."""

    mean_distance_km: Annotated[float, Field(ge=0, le=5000)] | None = None
    drift_km: NonNegative = 0
    drift_towards_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    matrix: LarvalMatrix | None = None
    pool: bool = False
    local_retention: Share = 0
    outside_share: Share = 0

    @model_validator(mode="after")
    def _one_way_to_travel(self) -> Self:
        ways = self.given("mean_distance_km", "matrix") + ["pool"] * self.pool
        if len(ways) > 1:
            raise ValueError(f"gives {' and '.join(ways)}; keep only one of them")
        if self.drift_km and not self.mean_distance_km:
            raise ValueError("drift_km needs a mean_distance_km above 0, for the spread around it")
        if self.drift_km and self.drift_towards_deg is None:
            raise ValueError("drift_km needs drift_towards_deg: 0 is north and 90 is east")
        if self.drift_towards_deg is not None and "drift_km" not in self.model_fields_set:
            raise ValueError("drift_towards_deg needs drift_km, the distance that larvae drift")
        return self
