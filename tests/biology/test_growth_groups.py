import numpy as np
import pytest
from scipy.stats import norm

from spatialfish import InputError, InputWarning, load_scenario, run
from spatialfish.biology.life_history import life_history
from spatialfish.engine.experiment import prepare
from spatialfish.species.closed_patch import species_patch
from spatialfish.species.per_recruit import Cohort
from tests import small
from tests.rules.desk import PRAWN
from tests.small import SLOT, VARIED_GROWTH

TYPES = norm.ppf((np.arange(2001) + 0.5) / 2001)[:, None]
TWO_AREAS = {"coast.areas": {"length_km": 5}}
FLEETS = {
    "fixed-rate": {"model": "fixed-rate", "fishing_mortality": 0.5},
    "divers": {"model": "divers", "vessels": 2, "days": 5},
    "traps": PRAWN["fleet"] | {"catchability": 1e-5, "effort_exponent": 0},
}


def finely(species, least_mm, most_mm, fishing_mortality):
    """Spawning biomass per recruit and yield per recruit, over 2,001 growth types."""
    length = (1 + species.growth_cv * TYPES) * np.array(species.length_at_age_mm)
    mass = species.mass_coefficient * length**species.mass_exponent

    def ogive(share):
        return 1 / (
            1 + 19 ** ((share.length50_mm - length) / (share.length95_mm - share.length50_mm))
        )

    fishing = (
        fishing_mortality * ogive(species.availability) * (length >= least_mm) * (length <= most_mm)
    )
    survival = np.exp(-species.natural_mortality - fishing)
    alive = np.cumprod(np.column_stack([np.ones(len(TYPES)), survival[:, :-1]]), axis=1)
    alive[:, -1] /= 1 - survival[:, -1]
    return [
        (alive * mass * each).sum(axis=1).mean()
        for each in (ogive(species.maturity), -np.expm1(-fishing))
    ]


def abalone(**limits):
    changes = {f"strategy.1.{key}": value for key, value in limits.items()}
    return species_patch("blacklip-abalone", strategy=None, changes=changes).settings


@pytest.mark.parametrize("fishing_mortality", [0.2, 0.5, 2])
def test_spawning_per_recruit_follows_a_fine_integration_and_rises_at_every_millimetre(
    fishing_mortality,
):
    species, limits = abalone().species, range(130, 151)
    cohorts = [Cohort.of(abalone(min_size_mm=limit)) for limit in limits]
    spr = np.array([each.spawning_percent(1, fishing_mortality) / 100 for each in cohorts])
    spawning_g, yield_g = np.transpose(
        [finely(species, n, np.inf, fishing_mortality) for n in limits]
    )
    np.testing.assert_allclose(spr, spawning_g / finely(species, 0, np.inf, 0)[0], atol=0.01)
    assert (np.diff(spr) > 0).all()
    found_g = [each.yield_g(1, fishing_mortality) for each in cohorts]
    np.testing.assert_allclose(found_g, yield_g, rtol=0.03)


def test_so_does_a_slot_limit():
    settings = abalone(min_size_mm=140, max_size_mm=160)
    fished, unfished = (finely(settings.species, 140, 160, each)[0] for each in (0.3, 0))
    spr = Cohort.of(settings).spawning_percent(1, 0.3) / 100
    assert spr == pytest.approx(fished / unfished, abs=0.01)


def test_groups_keep_the_mean_length_and_the_mean_mass_of_a_normal_spread():
    plain, varied = (
        life_history(small.scenario(VARIED_GROWTH, {"species.growth_cv": cv}).settings.species)
        for cv in (0, 0.12)
    )
    mean_mm, mean_g = (
        varied.groups.split(each).mean(axis=1) for each in (varied.length_mm, varied.mass_g)
    )
    np.testing.assert_allclose(mean_mm, plain.length_mm)
    np.testing.assert_allclose(mean_g, plain.mass_g * (1 + 0.12**2), rtol=3e-4)  # mass goes as L^2
    np.testing.assert_allclose(
        varied.groups.split(varied.survivorship()).sum(axis=1), plain.survivorship()
    )


@pytest.mark.parametrize("fleet", FLEETS)
def test_each_fleet_lands_only_the_slot_and_its_lengths_add_up(fleet):
    keys = {"fleet": FLEETS[fleet], "output.length_bin_mm": 10, "years": 4}
    keys["survey.transect_spacing_km"] = 1
    results = run(small.scenario(VARIED_GROWTH, SLOT, TWO_AREAS, keys))
    data = results.dataset.isel(strategy=0).mean("replicate")
    is_legal = (data["length_mm"] > 390) & (data["length_mm"] < 480)
    assert (data["catch_at_length"].where(is_legal, 1) > 0).all()
    assert not data["catch_at_length"].where(~is_legal, 0).any()
    np.testing.assert_allclose(
        data["catch_at_length"].sum("length_mm"), data["animals_landed"], 1e-5
    )
    np.testing.assert_allclose(
        data["stock_at_length"].sum("length_mm"), 1e4 * data["density_per_m"], 1e-5
    )
    samples = results.tables["lengths"]
    assert samples.query("source == 'catch'")["length_mm"].between(390, 480).all()
    measured = samples.query("source == 'survey'").groupby(["year", "area"])["count"].sum()
    assert len(measured) == 8
    assert measured.mean() == pytest.approx(200, abs=20)


def test_the_unfished_lengths_are_a_mixture_of_normals():
    keys = {"species.availability": [1.0], "output.length_bin_mm": 20, "years": 1}
    data = run(small.scenario(VARIED_GROWTH, small.UNFISHED, keys)).dataset
    mean_mm = 500 * -np.expm1(-0.7 * np.arange(1, 5))
    alive = np.exp(-0.37 * np.arange(4)) / [1, 1, 1, -np.expm1(-0.37)]
    edges = np.append(data["length_mm"] - 10, np.inf)[:, None]
    expected = np.diff(norm.cdf(edges, mean_mm, 0.12 * mean_mm) @ alive) / alive.sum()
    np.testing.assert_allclose(data["stock_at_length"][0, 0] / 120_000, expected, atol=1e-7)


@pytest.mark.parametrize(
    "fleet",
    [FLEETS["fixed-rate"] | {"fishing_mortality": 30}, FLEETS["traps"] | {"catchability": 4e-4}],
)
def test_no_effort_lands_more_than_the_legal_animals(fleet):
    keys = {"fleet": fleet, "species.availability": [1.0], "species.natural_mortality": 0.01}
    fishery = small.fishery(VARIED_GROWTH, SLOT, keys, {"fleet.preferred_mass_g": 0})
    legal = (fishery.stock.fishable * fishery.sectors.fleets[0].gear.legal).sum()
    fishery.advance()
    assert 0.95 * legal < fishery.recorder.years[0]["animals_landed"][0] <= legal * (1 + 1e-12)


def test_prices_and_large_animals_follow_the_share_above_a_mass():
    keys = {
        "species.availability": [1.0],
        "economics": {"price_per_kg": 1, "grades": [{"min_mass_g": 500, "price_per_kg": 3}]},
        "measures.large_mass_g": 500,
    }
    plan = prepare(small.scenario(VARIED_GROWTH, keys)).plans[0]
    mean_mm, groups = 500 * -np.expm1(-0.7 * np.arange(1, 5)), plan.population.life.groups
    above = norm.sf(np.sqrt(500 / 0.0025702), mean_mm, 0.12 * mean_mm)
    price = groups.split(plan.fleet.gear.value / plan.fleet.gear.mass_kg)[0].mean(axis=0)
    np.testing.assert_allclose(price, 1 + 2 * above)
    large = groups.split(plan.population.census_weights[0, -1]).mean(axis=0)
    np.testing.assert_allclose(large, above, atol=1e-12)


def test_harvesters_prefer_the_larger_animals_of_one_age():
    settings = small.scenario(VARIED_GROWTH, {"species.availability": [1.0]}).settings
    selectivity = Cohort.of(settings).selectivity  # [group, age]
    assert (selectivity[-1] > 1.2 * selectivity[0]).all()
    length_mm = life_history(settings.species).length_mm[0]
    assert (np.diff(selectivity.ravel()[np.argsort(length_mm)]) >= 0).all()


def test_an_area_with_its_own_growth_and_limit_behaves_as_a_coast_with_them():
    own = {
        "habitat.areas": {"2": {"asymptotic_length_mm": 560}},
        "strategy.1.area_size_limits": {"2": {"min_size_mm": 430}},
    }
    alike = {"species.asymptotic_length_mm": 560, "strategy.1.min_size_mm": 430}
    mixed, usual, large = (
        small.stepped(
            VARIED_GROWTH, SLOT, TWO_AREAS, {"fleet.preferred_mass_g": 0}, keys
        ).stock.fishable[0]
        for keys in (own, {}, alike)
    )
    np.testing.assert_allclose(mixed, np.concatenate([usual[:10], large[10:]]), rtol=1e-12)
    assert not np.allclose(usual, large)


@pytest.mark.parametrize(
    "keys",
    [
        {"migration.deep_share": 0.3, "start_spawning_fraction": 0.5},
        {
            "strategy.1.limit": {"rule": "quota", "harvest_rate": 0.1},
            "habitat.mortality_log_sd": 0.2,
        },
    ],
)
def test_results_do_not_depend_on_the_batch(keys):
    noisy = {"species.recruitment_sigma": 0.5}
    alone, together = (
        small.stepped(VARIED_GROWTH, SLOT, noisy, keys, replicates=each).recorder.record()
        for each in ([2], [1, 2, 3])
    )
    for name, values in alone.lengths.items():
        assert np.array_equal(values[0], together.lengths[name][1])


def test_a_depleted_start_with_a_refuge_is_an_equilibrium():
    keys = {
        "migration.deep_share": 0.3,
        "start_spawning_fraction": 0.6,
        "fleet.preferred_mass_g": 0,
    }
    plan = prepare(small.scenario(VARIED_GROWTH, keys)).plans[0]
    rate = ((1 - plan.history.start.depletion[0].escape) / plan.fleet.gear.catchable).max()
    data = run(small.scenario(VARIED_GROWTH, keys, {"fleet.local_harvest_rate": rate})).dataset
    np.testing.assert_allclose(data["spawning_fraction"], 0.6, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"strategy.1.max_size_mm": 380}, "max_size_mm to be above min_size_mm"),
        ({"strategy.1.area_size_limits": {"1": {"min_size_mm": 490}}}, "min_size_mm in area '1'"),
        ({"strategy.1.area_size_limits": {"3": {"min_size_mm": 400}}}, "'3', which is not an area"),
        ({"output.length_bin_mm": 0.01}, "from 3 to 500 classes"),
    ],
)
def test_limits_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(small.scenario(VARIED_GROWTH, SLOT, TWO_AREAS, keys))


def test_an_areas_length_needs_the_species_own_in_the_same_units():
    areas = {"habitat.areas": {"2": {"asymptotic_length_mm": 18}}}
    with pytest.warns(InputWarning, match="both are in millimetres"):
        prepare(small.scenario(TWO_AREAS, areas))
    with pytest.raises(InputError, match=r"Add species\.asymptotic_length_mm"):
        prepare(small.scenario(TWO_AREAS, areas, {"species": {"preset": "spot-prawn"}}))


@pytest.mark.parametrize(("version", "cv"), [(1, 0), (2, 0.07)])
def test_a_preset_brings_growth_variation_only_in_format_2(version, cv):
    scenario = small.scenario({"format": version, "species": {"preset": "blacklip-abalone"}})
    assert scenario.settings.species.growth_cv == cv
    assert load_scenario(scenario.resolved("m")).settings.species.growth_cv == cv
    assert species_patch(scenario, strategy=None, changes={}).settings.species.growth_cv == cv


def test_a_presets_exposure_preference_reaches_divers_and_no_other_fleet():
    strategies = [
        {"name": "rate"},
        {"name": "divers", "fleet": {"model": "divers", "exposure_preference": {"protected": 0.1}}},
    ]
    settings = small.scenario(
        {"species": {"preset": "blacklip-abalone"}, "strategy": strategies}
    ).settings
    liking = settings.strategy[1].fleet.exposure_preference
    assert (liking["exposed"], liking["protected"]) == (1, 0.1)
