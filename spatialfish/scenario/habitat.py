"""The ``[habitat]``, ``[larvae]`` and ``[migration]`` tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import (
    Exposure,
    NonNegative,
    Positive,
    Section,
    Share,
    TableFile,
    density_key,
)
from spatialfish.scenario.species import ShareAtAge

LogSd = Annotated[float, Field(ge=0, le=3)]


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


class AreaHabitat(Section):
    density: NonNegative | None = density_key("density")
    growth_k: Positive | None = None
    natural_mortality: Positive | None = None


class DensitySurveys(TableFile):
    """Located transects, or site means, that the unfished map should agree with."""

    transect_width_m: Positive = 4.0
    habitat_width_m: Positive | None = None
    transect_area_m2: Positive | None = None
    depletion: Annotated[float, Field(gt=0, le=1)] = 1.0
    max_distance_km: Positive = 2.0


class HabitatSettings(Section):
    density: Positive | None = density_key("density")
    exposure_factor: dict[Exposure, NonNegative] = Field(default_factory=dict)
    log_sd: LogSd = 0.0
    correlation_km: NonNegative = 2.0
    growth_log_sd: LogSd = 0.0
    mortality_log_sd: LogSd = 0.0
    productivity_correlation_km: NonNegative = 100.0
    areas: dict[str, AreaHabitat] = Field(default_factory=dict)
    surveys: DensitySurveys | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    new_map_each_replicate: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.allow_one("density", "surveys")
        return self

    @property
    def varies_by_replicate(self) -> bool:
        """Surveys leave the map uncertain, so by default each replicate draws its own."""
        if self.new_map_each_replicate is None:
            return self.surveys is not None
        return self.new_map_each_replicate


class MigrationSettings(Section):
    mean_distance_m: NonNegative | None = None
    matrix: LarvalMatrix | None = None
    mobility: ShareAtAge = Field(default_factory=lambda: [1.0])
    deep_share: Annotated[float, Field(ge=0, lt=1)] = 0.0
    deep_mixing_rate: Share = 0.1

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.allow_one("mean_distance_m", "matrix")
        return self
