"""The habitat map: each segment's unfished density, growth and natural mortality."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.drawn import Drawn
from spatialfish.biology.geography import Geography
from spatialfish.biology.life_history import (
    LifeHistory,
    local_life_histories,
    species_mortality,
    with_mean_mass,
)
from spatialfish.biology.mapped_habitat import habitat_per_size
from spatialfish.biology.random_fields import Field
from spatialfish.biology.surveyed_density import read_sites, surveyed_density
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.units import in_area
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.randomness import Streams
from spatialfish.scenario.base import EXPOSURES, TableFile
from spatialfish.scenario.habitat import HabitatSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.size_limits import SizeLimits
from spatialfish.scenario.species import SpeciesSettings

_TRAITS = ("growth_k", "natural_mortality", "asymptotic_length_mm")
_ODD_LENGTH_FACTOR = 4
_LOG_STEP = 0.01  # random growth and mortality come in steps of 1%, to keep life histories few


class Habitat(NamedTuple):
    density: Floats  # [replicate, segment], of available animals above the deep refuge
    life_index: Ints  # [segment], its row in the life-history tables
    life: LifeHistory


def draw_habitat(geography: Geography, settings: Settings, drawn: Drawn) -> Habitat:
    """Each replicate's map. Maps use the habitat's seed, not the run's."""
    density = _density(geography, settings.habitat, drawn)
    life_index, life = _life_histories(geography, settings, drawn)
    if (mean_mass_g := settings.species.unfished_mean_mass_g) is not None:
        abundance = [np.bincount(life_index, each * geography.coast.size) for each in density]
        life = with_mean_mass(life, mean_mass_g, np.array(abundance))
    return Habitat(density, life_index, life)


def _life_histories(
    geography: Geography, settings: Settings, drawn: Drawn
) -> tuple[Ints, LifeHistory]:
    """Each segment's row, and the tables. Segments share a row if they are alike in every draw."""
    coast, habitat, species = geography.coast, settings.habitat, settings.species

    def varied(purpose: str, log_sd: float) -> Floats:
        if log_sd == 0:
            return np.ones(len(coast))
        field = Field.along(geography, habitat.productivity_correlation_km)
        deviates = field.draw(Streams(habitat.seed, drawn.maps[:1]), 0, purpose)[0]
        return np.exp(_LOG_STEP * np.round(log_sd * deviates / _LOG_STEP)) * np.ones(len(coast))

    local = {key: _local(geography, habitat, drawn, key) for key in _TRAITS}
    _check_growth(local, habitat, species)
    factors = varied("growth", habitat.growth_log_sd), varied("mortality", habitat.mortality_log_sd)
    by_area, area = needs_sizes_by_area(settings, geography), geography.units(None).of_segment
    is_split = by_area or any(map(drawn.by_area, _TRAITS))
    written = (np.nan_to_num(_local(geography, habitat, Drawn(), key)[0]) for key in _TRAITS)
    first, life_index = _distinct_rows(factors[0], *written, factors[1], area * is_split)

    def by_row(key: str, usual: Any) -> Floats:
        """[replicate, life history], with one replicate unless the key is drawn."""
        values = local[key][:, first]
        return np.where(np.isnan(values), drawn.column("species", key, usual=usual), values)

    usual_mm = species.asymptotic_length_mm or 1
    growth_k, length_factor = np.broadcast_arrays(
        by_row("growth_k", species.growth_k or 0) * factors[0][first],
        by_row("asymptotic_length_mm", usual_mm) / usual_mm,
    )
    rate = by_row("natural_mortality", 0)[..., None]
    mortality = factors[1][first, None] * np.where(rate > 0, rate, species_mortality(species))
    sizes, replicates = len(growth_k), max(len(growth_k), len(mortality))
    mortality = np.broadcast_to(mortality, (replicates, *mortality.shape[1:])).reshape(
        -1, species.max_age
    )
    life = local_life_histories(
        species, growth_k.ravel(), length_factor.ravel(), mortality[: growth_k.size]
    )
    if sizes < replicates:
        life = replace(life.repeated(replicates), mortality=life.groups.repeated(mortality))
    names = (*geography.units(None).names, "")  # index -1 is shore in no area
    areas = tuple(names[each] for each in area[first]) if by_area else None
    return life_index, replace(life, areas=areas, replicates=replicates, sizes_differ=sizes > 1)


def needs_sizes_by_area(settings: Settings, geography: Geography) -> bool:
    """Whether each area needs rows of its own, for its size limits or its length compositions."""
    limits: list[SizeLimits] = [*settings.strategy, *settings.history]
    if settings.species.growth_cv or any(each.area_size_limits for each in limits):
        return True

    def has_size_limits(table: TableFile) -> bool:
        with collected_warnings(show=False):  # they are given when its catches are read
            return table.read().has("min_size_mm")

    tables = [era.limit for era in settings.history if era.limit and era.limit.file]
    return any(
        geography.remember(("sizes", each), partial(has_size_limits, each)) for each in tables
    )


def _check_growth(
    local: dict[str, Floats], habitat: HabitatSettings, species: SpeciesSettings
) -> None:
    is_listed = species.mass_at_age_g or not species.growth_k
    if is_listed and (habitat.growth_log_sd or not np.isnan(local["growth_k"]).all()):
        raise InputError(
            "Growth varies from place to place, by growth_log_sd or a growth_k for some areas or "
            "segments, but the species lists its size at age. Describe it by growth_k, "
            "asymptotic_length_mm and mass_coefficient, or remove the variation."
        )
    if np.isnan(local_mm := local["asymptotic_length_mm"]).all():
        return
    if species.asymptotic_length_mm is None:
        raise InputError(
            "Some areas or segments have an asymptotic_length_mm, but the species has none to "
            "compare it with. Add species.asymptotic_length_mm: the length that its listed sizes "
            "at age approach."
        )
    if (
        odd := np.abs(np.log(local_mm / species.asymptotic_length_mm)) > np.log(_ODD_LENGTH_FACTOR)
    ).any():
        warn(
            f"Some shore has an asymptotic_length_mm of {local_mm[odd][0]:g}, against "
            f"{species.asymptotic_length_mm:g} for the species. Check that both are in millimetres."
        )


def _density(geography: Geography, habitat: HabitatSettings, drawn: Drawn) -> Floats:
    """The pattern, scaled to each area's mean and the coast's, unless the layer has a value."""
    coast, key = geography.coast, f"density_per_{geography.coast.size_units}"
    patterns = {each: _pattern(geography, habitat, each) for each in set(drawn.maps)}
    pattern = np.array([patterns[each] for each in drawn.maps])
    given = _densities_in_layer(coast, habitat)
    by_area = {name: each.density for name, each in habitat.areas.items()} | drawn.by_area(key)
    means = [(_in_area(geography, name), mean) for name, mean in by_area.items()]
    means.append((np.ones(len(coast), bool), drawn.column("habitat", key, usual=habitat.density)))
    density, is_left = np.tile(given, (len(drawn), 1)), np.isnan(given)
    for where, mean in means:
        if mean is not None and (where := where & is_left).any():
            own, size = pattern.compress(where, axis=1), coast.size[where]
            level = (own * size).sum(axis=1, keepdims=True) / size.sum()
            density[:, where] = np.divide(
                mean * own, level, out=np.zeros_like(own), where=level > 0
            )
            is_left &= ~where
    if habitat.surveys is not None:
        density = np.where(is_left, pattern, density)
    _check_density(coast, density[0])
    return density


def _pattern(geography: Geography, habitat: HabitatSettings, replicate: int) -> Floats:
    """Exposure factor x mapped habitat x a lognormal field. With surveys, it is the density."""
    coast, streams = geography.coast, Streams(habitat.seed, [replicate])
    factors = np.array([habitat.exposure_factor.get(name, 1.0) for name in EXPOSURES])
    pattern = factors[coast.exposure]
    if (layer := habitat.layer) is not None:
        pattern = pattern * geography.remember(layer, lambda: habitat_per_size(layer, coast))
    if habitat.surveys is None and not habitat.log_sd:
        return pattern
    field = Field.along(geography, habitat.correlation_km)
    if (surveys := habitat.surveys) is None:
        return pattern * np.exp(habitat.log_sd * field.draw(streams, 0, "habitat")[0])
    sites = geography.remember(
        (surveys, habitat.width), lambda: read_sites(surveys, coast, habitat.width)
    )
    log_sd = habitat.log_sd if "log_sd" in habitat.model_fields_set else None
    return surveyed_density(sites, pattern, field, log_sd, streams if replicate > 0 else None)


def _densities_in_layer(coast: Coast, habitat: HabitatSettings) -> Floats:
    """Each segment's density from the coast's own layer, or NaN."""
    density = _column(coast, f"unfished_density_per_{coast.size_units}")
    density = np.where(
        np.isnan(density), _column(coast, f"density_per_{coast.size_units}"), density
    )
    if habitat.width is not None:
        other, factor = (
            ("m2", habitat.width) if coast.size_units == "m" else ("m", 1 / habitat.width)
        )
        density = np.where(
            np.isnan(density), factor * _column(coast, f"density_per_{other}"), density
        )
    is_set = habitat.given("density", "surveys", "layer") or habitat.log_sd
    if is_set and not np.isnan(density).any():
        level_key = f"density_per_{coast.size_units}" if habitat.given("density") else "log_sd"
        key = "surveys" if habitat.surveys else "layer" if habitat.layer else level_key
        warn(
            f"habitat.{key} is not used, because the coast's own layer gives a density for every "
            "segment. Remove the key, or the layer's column."
        )
    return density


def _local(geography: Geography, habitat: HabitatSettings, drawn: Drawn, key: str) -> Floats:
    """[replicate, segment]: the value from the coast's layer, or else its area's, or else NaN."""
    in_layer, drawn_areas = _column(geography.coast, key), drawn.by_area(key)
    values = np.tile(in_layer, (len(drawn) if drawn_areas else 1, 1))
    by_area = {name: getattr(each, key) for name, each in habitat.areas.items()} | drawn_areas
    for name, value in by_area.items():
        if value is not None:
            values[:, np.isnan(in_layer) & _in_area(geography, name)] = value
    return values


def _in_area(geography: Geography, name: str) -> Bools:
    return in_area(geography.units(None), name, "habitat.areas")


def _column(coast: Coast, name: str) -> Floats:
    if name not in coast.segments:
        return np.full(len(coast), np.nan)
    return coast.segments[name].to_numpy(dtype=float, copy=True)


def _distinct_rows(*traits: Floats | Ints) -> tuple[Ints, Ints]:
    """The first segment with each set of traits, and each segment's set."""
    rows = np.column_stack(traits)
    if (rows == rows[0]).all():
        return np.zeros(1, np.int64), np.zeros(len(rows), np.int64)
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def _check_density(coast: Coast, density: Floats) -> None:
    if np.isnan(density).any():
        raise InputError(
            f"{np.isnan(density).sum():,} of {len(coast):,} segments have no unfished density. "
            f"Add density_per_{coast.size_units} to [habitat]."
        )
    if not density.any():
        raise InputError(
            "The unfished density is zero on every segment. Check [habitat], its exposure_factor, "
            "and any density column in the coast's layer."
        )
