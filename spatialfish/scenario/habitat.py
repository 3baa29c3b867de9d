"""The ``[habitat]`` and ``[migration]`` tables: where animals live, and how adults move."""

from typing import Annotated, Self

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
from spatialfish.scenario.larvae import LarvalMatrix
from spatialfish.scenario.species import ShareAtAge

LogSd = Annotated[float, Field(ge=0, le=3)]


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
