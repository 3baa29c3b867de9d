"""A species on a coast, as the arrays that stay fixed through a run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.census import Census, census_weights, take_census, tally
from spatialfish.biology.connectivity import read_matrix
from spatialfish.biology.drawn import Drawn, FittedPast
from spatialfish.biology.environment import Environment
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.geography import Geography
from spatialfish.biology.habitat import Habitat, draw_habitat
from spatialfish.biology.larvae import Dispersal, blended
from spatialfish.biology.life_history import LifeHistory
from spatialfish.biology.migration import Migration, along_shore, by_matrix
from spatialfish.biology.recruitment import Recruitment, RecruitmentCurve, recruitment_curve
from spatialfish.biology.recruitment_noise import RecruitmentNoise
from spatialfish.errors import InputError, listed, warn
from spatialfish.scenario.habitat import LarvaeSettings, MigrationSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.species import SpeciesSettings


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays have a row for each replicate of a batch if those differ, or else one that all share.

    What is not by replicate, such as ``curve``, describes the first.
    """

    species: SpeciesSettings
    life: LifeHistory
    life_index: Ints  # [segment], its row in the life-history tables
    size: Floats  # [segment], metres of shore or square metres
    unfished: Floats  # [depth, replicate, segment, class]: fishable depths, then any deep refuge
    depth_shares: Floats  # [depth, replicate]
    deep_mixing_rate: float
    migration: Migration | None
    dispersal: Dispersal
    outside_share: float
    unfished_larvae: Floats  # [replicate, segment], as released
    curves: list[RecruitmentCurve]  # [replicate]
    recruitment: Recruitment
    allee_ratios: Floats  # [replicate], as in Equilibrium
    noise: RecruitmentNoise
    fitted_past: FittedPast | None
    environment: Environment | None
    census_weights: Floats
    unfished_census: Census

    @property
    def curve(self) -> RecruitmentCurve:
        return self.curves[0]

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return self.equilibrium_of(0)

    def equilibrium_of(self, replicate: int) -> Equilibrium:
        """The coast as one well-mixed population."""
        life = self.life.of_replicate(replicate)
        recruits = np.bincount(self.life_index, self.unfished[0, replicate, :, 0], life.rows_each)
        return Equilibrium(
            life,
            self.curves[replicate],
            self.spawns_late,
            recruit_shares=recruits / recruits.sum(),
            deep_share=float(self.depth_shares[1:, replicate].sum()),
            deep_mixing_rate=self.deep_mixing_rate,
            outside_share=self.outside_share,
            allee_ratio=float(self.allee_ratios[replicate]),
        )

    @property
    def spawns_late(self) -> bool:
        return self.species.spawning == "after-season"

    @cached_property
    def unfished_recruits(self) -> Floats:
        """[replicate, segment], at all depths."""
        return self.unfished.compress(self.life.groups.age == 1, axis=3).sum(axis=3).sum(axis=0)

    @cached_property
    def recruits_in_mean_currents(self) -> Floats:
        """The level at which the mean over ``dispersal.years`` is ``unfished_recruits``.

        The curve is concave, so good years for a segment don't make up for its bad ones. Without
        this, an unfished stock would sink under the density that the scenario gives.
        """
        larvae, years = self.unfished_larvae, self.dispersal.years
        heights = [
            self.recruitment.recruits(each.settle(larvae), np.ones_like(larvae)) for each in years
        ]
        return self.unfished_recruits / np.mean(heights, axis=0)

    @property
    def unfished_density(self) -> Floats:
        """[segment]."""
        return self.unfished_census.animals[0] / self.size

    def by_segment(self, table: Floats) -> Floats:
        """From [life history, class] to [replicate, segment, class]."""
        return self.life.by_segment(table, self.life_index)

    def tally(self, numbers: Floats, weights: Floats) -> Floats:
        """Sum [replicate, segment, class] over classes, with ``weights[life history, class]``."""
        return tally(numbers, self.life_index, self.life.row_stride, weights)


def build_population(
    geography: Geography,
    settings: Settings,
    drawn: Drawn | None = None,
    shared: Population | None = None,
) -> Population:
    """With no ``drawn``, the population that all replicates share. A batch may reuse its parts."""
    coast, species, movement = geography.coast, settings.species, settings.migration
    drawn = drawn or Drawn()
    habitat = draw_habitat(geography, settings, drawn)
    dispersal = _dispersal(geography, settings.larvae, drawn)
    outside = 1.0 if species.recruitment == "constant" else settings.larvae.outside_share
    if outside == 0:
        habitat = _without_unreached(geography, habitat, dispersal)
    unfished = _unfished_numbers(habitat, coast.size)
    if shared is not None and _keeps_the_shared_gradients(geography, settings, habitat, drawn):
        migration = shared.migration
    else:
        unfished, migration = _with_migration(unfished, geography, habitat, movement, drawn)
    deep = drawn.column("migration", "deep_share", usual=movement.deep_share)
    deep = np.broadcast_to(deep, (len(drawn), 1))[:, 0].astype(float)
    depth_shares = np.array([1 - deep, deep])[: 1 + deep.any()]
    by_depth = (depth_shares / (1 - deep))[..., None, None] * unfished

    life, life_index, large_mass_g = (
        habitat.life,
        habitat.life_index,
        settings.measures.large_mass_g,
    )
    if large_mass_g is None and life.replicates < len(drawn):  # each has its own mean mass
        life = life.repeated(len(drawn))
    weights = census_weights(life, life_index, by_depth[0], large_mass_g)
    census = take_census(by_depth, life_index, life.row_stride, weights)
    larvae, allee_ratios = census.eggs, np.zeros(len(drawn))
    if species.allee_density is not None:
        mature = life.by_segment(life.maturity, life_index)
        density = (by_depth.sum(axis=0) * mature).sum(axis=2) / coast.size
        larvae, animals = fertilised(larvae, density, species), by_depth.sum(axis=(0, 3))
        # The density that matters is that around the average animal.
        allee_ratios = species.allee_density / np.average(density, axis=1, weights=animals)
    settlers, each_species = dispersal.settle(larvae), drawn.species(species)
    reached = settlers > 0
    curves = [
        _curve(*each, settings)
        for each in zip(each_species, allee_ratios, deep.tolist(), strict=True)
    ]
    return Population(
        species=species,
        life=life,
        life_index=life_index,
        size=coast.size,
        unfished=by_depth,
        depth_shares=depth_shares,
        deep_mixing_rate=movement.deep_mixing_rate,
        migration=migration,
        dispersal=dispersal,
        outside_share=settings.larvae.outside_share,
        unfished_larvae=larvae,
        curves=curves,
        recruitment=Recruitment(
            species.recruitment,
            shape=np.array([curve.shape for curve in curves]),
            per_settler=np.divide(
                1 - outside, settlers, out=np.zeros_like(settlers), where=reached
            ),
            outside_supply=np.where(reached, outside, 1.0),
        ),
        allee_ratios=allee_ratios,
        noise=RecruitmentNoise.of(each_species, geography),
        fitted_past=drawn.past,
        environment=Environment.of(settings, geography),
        census_weights=weights,
        unfished_census=census,
    )


def _dispersal(geography: Geography, larvae: LarvaeSettings, drawn: Drawn) -> Dispersal:
    if (distance_km := drawn.column("larvae", "mean_distance_km")) is None:
        return geography.dispersal(larvae)

    def at(km: float) -> Dispersal:
        return geography.dispersal(larvae.model_copy(update={"mean_distance_km": km}))

    return blended(distance_km[:, 0], at, geography.coast)


def _curve(
    species: SpeciesSettings, allee_ratio: float, deep_share: float, settings: Settings
) -> RecruitmentCurve:
    curve = recruitment_curve(species)
    if not species.msy_harvest_rate or species.recruitment == "constant":
        return curve
    pooled = replace(
        Equilibrium.closed(species, curve),
        deep_share=deep_share,
        deep_mixing_rate=settings.migration.deep_mixing_rate,
        outside_share=settings.larvae.outside_share,
        allee_ratio=float(allee_ratio),
    )
    return pooled.with_msy(species.msy_harvest_rate).curve


def fertilised(eggs: Floats, spawner_density: Floats, species: SpeciesSettings) -> Floats:
    """With an Allee effect the share ``d / (d + d50)`` is fertilised, at spawner density ``d``."""
    if species.allee_density is None:
        return eggs
    return eggs * spawner_density / (spawner_density + species.allee_density)


def _without_unreached(geography: Geography, habitat: Habitat, dispersal: Dispersal) -> Habitat:
    """Empty the patches that no larvae reach, then any that only emptied patches supplied."""
    occupied = suitable = habitat.density > 0
    while (occupied & ~(reached := dispersal.settle(occupied * 1.0) > 0)).any():
        occupied = occupied & reached
    if not occupied.any(axis=1).all():
        raise InputError(
            "No patch is supplied with larvae from a patch that is itself supplied, so the coast "
            "would be empty. Check the direction of the links in [larvae], or give "
            "larvae.local_retention or larvae.outside_share."
        )
    if (empty := (suitable & ~occupied)[0]).any():
        warn(
            f"No larvae reach {empty.sum():,} of {len(empty):,} patches, so they are left empty: "
            f"{listed(geography.coast.segments['segment_id'][empty])}. To stock them, give "
            "larvae.outside_share or larvae.local_retention."
        )
    return habitat._replace(density=habitat.density * occupied)


def _unfished_numbers(habitat: Habitat, size: Floats) -> Floats:
    """[replicate, segment, class], at fishable depths."""
    life, life_index = habitat.life, habitat.life_index
    survivorship = life.survivorship()
    seen = (survivorship * life.availability).sum(axis=1, keepdims=True)
    recruits = (habitat.density * size)[..., None] / life.by_segment(seen, life_index)
    return recruits * life.by_segment(survivorship, life_index)


def _keeps_the_shared_gradients(
    geography: Geography, settings: Settings, habitat: Habitat, drawn: Drawn
) -> bool:
    """Whether the draws scale every segment alike, and so leave the migration as it is."""
    columns = geography.coast.segments.columns
    has_own_densities = settings.habitat.areas or any("density_per_m" in name for name in columns)
    is_local = any(key[:2] == ("habitat", "areas") or key[0] == "migration" for key in drawn.values)
    is_uniform = habitat.life.rows_each == 1 and settings.migration.mobility == [1.0]
    return is_uniform and not (has_own_densities or is_local or any(drawn.maps))


def _with_migration(
    unfished: Floats,
    geography: Geography,
    habitat: Habitat,
    settings: MigrationSettings,
    drawn: Drawn,
) -> tuple[Floats, Migration | None]:
    """The unfished numbers, and the migration that leaves them unchanged."""
    coast, life, life_index = geography.coast, habitat.life, habitat.life_index
    mobility = life.share_at_age(settings.mobility, "migration.mobility")
    distance_m = drawn.column("migration", "mean_distance_m", usual=settings.mean_distance_m or 0)
    if np.any(distance_m):
        are_alike = life.rows_each == 1 and settings.mobility == [
            1.0
        ]  # so one class stands for all
        classes = slice(1 if are_alike else None)
        moves_m = np.reshape(distance_m, (-1, 1, 1)) * life.by_segment(
            mobility[:, classes], life_index
        )
        return unfished, along_shore(coast, unfished[..., classes], moves_m)
    if (table := settings.matrix) is None:
        return unfished, None
    shares = geography.remember(
        ("adults", table), lambda: read_matrix(table, coast, key="migration.matrix")
    )
    migration = by_matrix(shares, mobility[life_index])
    return _migration_equilibrium(unfished[0], migration, habitat)[None], migration


def _migration_equilibrium(unfished: Floats, migration: Migration, habitat: Habitat) -> Floats:
    """A migration matrix may pile adults up downstream, so iterate until numbers are steady."""
    life, numbers = habitat.life, unfished
    survival, age = np.exp(-life.mortality)[habitat.life_index], life.groups.age
    for _ in range(20_000):
        moved = numbers[None].copy()
        migration.move(moved)
        survivors = moved[0] * survival
        older = np.where(age == 1, unfished, np.roll(survivors, 1, axis=1))
        older += (life.plus_group & (age == age[-1])) * survivors
        if np.allclose(older, numbers, rtol=1e-15, atol=0):
            break
        numbers = older
    return numbers
