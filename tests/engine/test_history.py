"""Fishing before management, reserves that come late, spillover, and effort creep."""

from dataclasses import replace

import numpy as np
import pytest

from spatialfish import InputError, run
from tests import small

ERA = {"years": 5, "local_harvest_rate": 0.2}
HALVES = {"coast.areas": {"length_km": 5}}
ALL_SIZES = {"fleet.preferred_mass_g": 0}


def first_replicate(*changes):
    return run(small.scenario(*changes)).dataset.isel(strategy=0, replicate=0)


def test_a_history_is_the_same_as_the_years_that_it_stands_for():
    noisy = {"species.recruitment_sigma": 0.5}
    whole = first_replicate(noisy)
    later = first_replicate(noisy, {"start_year": 6, "years": 7, "history": [ERA]})
    np.testing.assert_allclose(later["catch_kg"], whole["catch_kg"][5:])


def test_a_history_may_be_free_of_noise():
    quiet = {"species.recruitment_sigma": 0.5, "history": [ERA | {"recruitment_noise": False}]}
    density = run(small.scenario(quiet)).dataset["density_per_m"][0]
    assert density[0, 0] == density[1, 0] < 12
    assert density[0, -1] != density[1, -1]


def test_a_share_of_history_is_of_five_years_catch_or_else_of_the_last_limit():
    half = {"rule": "fixed-catch", "share_of_history": 0.5}
    history = [ERA | {"years": 8}, {"years": 3, "local_harvest_rate": 0.9, "limit": half}]
    keys = {"years": 2, "replicates": 1, "history": history, "strategy.1.limit": half}
    seen = run(small.scenario(keys)).tables["observations"]
    recent_kg = seen["catch_kg"][3:8].mean()
    assert seen["year"].tolist() == list(range(-10, 3))
    assert seen["limit_kg"][8:].tolist() == pytest.approx([recent_kg / 2] * 3 + [recent_kg / 4] * 2)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"history": [{"years": 3}]}, "local_harvest_rate"),
        ({"strategy.1.limit": {"rule": "fixed-catch", "share_of_history": 1}}, r"no \[\[history"),
        (
            {"history": [ERA | {"limit": {"rule": "fixed-catch", "share_of_history": 1}}]},
            "follows no fishing",
        ),
    ],
)
def test_a_history_that_cant_be_run_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        small.scenario(keys)


@pytest.mark.parametrize(("given", "closed"), [(None, 2020), (2023, 2023), (2017, 2017)])
def test_reserves_are_fished_until_their_year(given, closed):
    reserves = {"areas": ["2"]} | ({"start_year": given} if given else {})
    keys = {"start_year": 2020, "history": [ERA], "strategy.1.reserves": reserves}
    seen = run(small.scenario(HALVES, keys)).tables["observations"].query("area == '2'")
    assert seen.loc[seen["catch_kg"] > 0, "year"].tolist() == list(range(2015, closed))


@pytest.mark.parametrize(
    "fleet",
    [
        {"model": "divers", "vessels": 2},
        {"model": "traps", "catchability": 1e-5, "effort_intercept": 7},
    ],
)
def test_every_fleet_keeps_out_of_a_late_reserve(fleet):
    keys = {"years": 4, "fleet": fleet, "strategy.1.reserves": {"share": 0.5, "start_year": 3}}
    data = run(small.scenario(keys)).dataset.isel(strategy=0)
    inside_kg = data["segment_catch_kg"].where(data["segment_is_reserve"] > 0).sum("segment")
    assert (inside_kg > 0).to_numpy().tolist() == [True, True, False, False]


def test_a_quota_loses_the_shore_of_a_late_reserve():
    keys = {
        "strategy.1.limit": {"rule": "quota", "harvest_rate": 0.01, "biomass": "unfished"},
        "strategy.1.reserves": {"share": 0.25, "start_year": 3},
    }
    limit_kg = first_replicate(keys)["limit_kg"][:4]
    np.testing.assert_allclose(limit_kg / limit_kg[0], [1, 1, 0.75, 0.75])


def test_spillover_moves_a_share_of_the_reserves_recruits_and_loses_none():
    reserves = {"strategy.1.reserves": {"areas": ["2"], "recruit_spillover": 0.05}}
    fishery = small.fishery(HALVES, small.UNFISHED, reserves)
    unfished = fishery.stock.fishable[0, :, 0].copy()
    fishery.advance()
    np.testing.assert_allclose(
        fishery.stock.fishable[0, :, 0] / unfished, np.repeat([1.05, 0.95], 10)
    )


def test_creep_compounds_from_the_first_managed_year():
    data = first_replicate(ALL_SIZES, {"history": [ERA], "fleet.creep_per_year": 0.1})
    rate = data["animals_landed"] / (10_000 * data["density_per_m"])
    np.testing.assert_allclose(rate, 0.2 * 1.1 ** np.arange(12))


def test_creep_by_age_is_a_change_of_selectivity():
    crept = first_replicate(ALL_SIZES, {"fleet.creep_at_age": [1.5] * 6 + [0.5]})
    same = {"fleet.local_harvest_rate": 0.4, "fleet.selectivity": [0.75] * 6 + [0.25]}
    np.testing.assert_allclose(crept["catch_kg"], first_replicate(ALL_SIZES, same)["catch_kg"])


@pytest.mark.parametrize(
    "fleet",
    [
        {"model": "fixed-rate", "local_harvest_rate": 0.05},
        {"model": "divers", "vessels": 1, "days": 2},
        {"model": "traps", "catchability": 1e-5, "effort_intercept": 6},
    ],
)
def test_creep_raises_any_fleets_catch_and_never_takes_more_than_there_is(fleet):
    plain = first_replicate({"years": 2, "fleet": fleet})["catch_kg"]
    keys = {"years": 30, "fleet": fleet | {"creep_per_year": 1}}
    crept = first_replicate(keys)
    assert crept["catch_kg"][0] == plain[0]
    assert crept["catch_kg"][1] > 1.2 * plain[1]
    assert small.stepped(keys).stock.numbers.min() >= 0


def test_creep_raises_indirect_mortality_as_it_does_fishing():
    gear = {"model": "fixed-rate", "indirect_mortality": "all-ages", "indirect_ratio": 0.5}
    creeping = small.fishery({"fleet": gear | {"fishing_mortality": 0.1, "creep_per_year": 1}})
    doubled = small.fishery({"fleet": gear | {"fishing_mortality": 0.2}})
    for each in (creeping, doubled):
        each.sectors.harvest(each.stock, replace(each.regulate()[1], year=2))
    np.testing.assert_allclose(creeping.stock.numbers, doubled.stock.numbers, rtol=1e-12)
