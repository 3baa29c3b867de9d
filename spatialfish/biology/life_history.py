"""Length, mass, natural mortality, maturity and availability at age."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, ndtr

from spatialfish.arrays import Floats
from spatialfish.errors import InputError
from spatialfish.scenario.species import Ogive, SpeciesSettings

Z95 = 1.645  # the 95th percentile of the standard normal


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Tables of [life history, age], for ages from 1.

    Segments with the same growth and mortality share a row. A segment's row is its ``life_index``.
    """

    length_mm: Floats | None
    mass_g: Floats
    mortality: Floats
    maturity: Floats
    availability: Floats  # the share that is out in the open, to be seen or taken
    fecundity_exponent: float
    plus_group: bool

    @property
    def eggs(self) -> Floats:
        """Spawning output, in arbitrary units: only its ratio to the unfished value matters."""
        return self.maturity * self.mass_g**self.fecundity_exponent

    def survivorship(self, escape: Floats | float = 1.0) -> Floats:
        """Equilibrium numbers at age per recruit, if the share ``escape`` survives each season."""
        survival = np.exp(-self.mortality) * escape
        alive = np.ones_like(survival)
        alive[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
        if self.plus_group:
            alive[..., -1] /= 1 - survival[..., -1]
        return alive

    def share_at_age(self, share: Ogive | list[float], key: str) -> Floats:
        return _share_at_age(share, key, self.mass_g.shape, self.length_mm)

    def age_at_mass(self, mass_g: float) -> Floats:
        """[life history], interpolated; the oldest age if animals never grow that heavy."""
        ages = np.arange(self.mass_g.shape[1] + 1)
        rising = np.maximum.accumulate(self.mass_g, axis=1)
        return np.array([np.interp(mass_g, np.append(0, masses), ages) for masses in rising])


def life_history(
    species: SpeciesSettings,
    *,
    growth_k: Floats | None = None,
    mortality: Floats | None = None,
    abundance: Floats | None = None,
) -> LifeHistory:
    """Build the tables, with von Bertalanffy growth unless the species lists its size at age.

    Length is ``L_inf (1 - exp(-k (a - t0)))`` and mass is ``c L^b``. With no keywords there is one
    life history, the species as given. Otherwise ``growth_k`` is [life history], ``mortality`` is
    [life history, age], and ``abundance`` weights the life histories in the unfished mean mass.
    """
    mortality = species_mortality(species)[None] if mortality is None else mortality
    shape = mortality.shape
    length_mm = _lengths(species, growth_k, shape)
    if species.mass_at_age_g or length_mm is None:
        mass_g = np.tile(np.array(species.mass_at_age_g, dtype=float), (shape[0], 1))
    else:
        mass_g = (species.mass_coefficient or 0) * length_mm**species.mass_exponent
    life = LifeHistory(
        length_mm=length_mm,
        mass_g=mass_g,
        mortality=mortality,
        maturity=_share_at_age(species.maturity, "species.maturity", shape, length_mm),
        availability=_share_at_age(species.availability, "species.availability", shape, length_mm),
        fecundity_exponent=species.fecundity_exponent,
        plus_group=species.plus_group,
    )
    _check_some_age_counts(life)
    if species.unfished_mean_mass_g is None:
        return life
    seen = life.survivorship() * life.availability
    mean_mass_g = np.average((seen * mass_g).sum(axis=1) / seen.sum(axis=1), weights=abundance)
    return replace(life, mass_g=mass_g * species.unfished_mean_mass_g / mean_mass_g)


def species_mortality(species: SpeciesSettings) -> Floats:
    """Natural mortality at age, for segments with no local rate."""
    rates = species.natural_mortality_at_age or [species.natural_mortality or 0.0]
    return _extended(rates, species.max_age, "species.natural_mortality_at_age")


def _lengths(
    species: SpeciesSettings, growth_k: Floats | None, shape: tuple[int, ...]
) -> Floats | None:
    if species.length_at_age_mm:
        return np.tile(np.array(species.length_at_age_mm, dtype=float), (shape[0], 1))
    if not species.growth_k or not species.asymptotic_length_mm:
        return None
    k = np.full(shape[0], species.growth_k) if growth_k is None else growth_k
    ages = np.arange(1, shape[1] + 1)
    return -species.asymptotic_length_mm * np.expm1(-k[:, None] * (ages - species.growth_t0))


def _share_at_age(
    share: Ogive | list[float], key: str, shape: tuple[int, ...], length_mm: Floats | None
) -> Floats:
    if isinstance(share, list):
        return np.tile(_extended(share, shape[1], key), (shape[0], 1))
    if share.age50 is not None and share.age95 is not None:
        ages = np.tile(np.arange(1.0, shape[1] + 1), (shape[0], 1))
        beyond_half = (ages - share.age50) / (share.age95 - share.age50)
    elif length_mm is not None and share.length50_mm and share.length95_mm:
        beyond_half = (length_mm - share.length50_mm) / (share.length95_mm - share.length50_mm)
    else:
        raise InputError(
            f"{key} is given by length, but the species has no lengths. Give age50 and age95 "
            "instead, or add species.length_at_age_mm."
        )
    return ndtr(Z95 * beyond_half) if share.curve == "normal" else expit(np.log(19) * beyond_half)


def _extended(values: list[float], ages: int, key: str) -> Floats:
    """A short list's last value holds for all older ages."""
    if len(values) > ages:
        raise InputError(
            f"{key} has {len(values)} values, but species.max_age is {ages}. Give one for each "
            "age from 1; the last holds for any older ages."
        )
    return np.pad(np.array(values, dtype=float), (0, ages - len(values)), mode="edge")


def _check_some_age_counts(life: LifeHistory) -> None:
    for key, shares in (("maturity", life.maturity), ("availability", life.availability)):
        if (shares.max(axis=1) < 1e-3).any():
            raise InputError(
                f"species.{key} is about zero at every age up to max_age. Check its ages or "
                "lengths, and that lengths are in millimetres."
            )
