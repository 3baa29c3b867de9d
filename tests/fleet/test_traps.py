"""Trap seasons and their closure, against Smith's (2013) weekly equations written out plainly."""

import numpy as np
import pytest

from spatialfish import InputError, run
from spatialfish.engine.experiment import prepare
from spatialfish.fleet.base import Constraint
from spatialfish.rules.escapement import Escapement
from tests import small
from tests.rules.desk import PRAWN

Q, M, AGES = 6.75e-6, 0.88, np.arange(1, 5)
MASS_KG = 4.1e-6 * (60 - 50 * np.exp(-0.3 * (AGES - 1))) ** 2.77 * 0.45359237
SELECTED = 1 / (1 + np.exp(-np.log(19) * (AGES - 2.9) / 0.7))
UNFISHED = 3e7 * np.exp(-M * AGES) / np.exp(-M * AGES).sum()
TWO_AREAS = {"coast.areas": {"length_km": 5}, "habitat.areas": {"2": {"density_per_m": 1000}}}


def plain_year(numbers, threshold, lag):
    """The catch, the weeks fished and next year's numbers."""
    m, indices, catch_kg, weeks, last_week = M / 52, [], 0, 0, 17
    numbers = numbers * np.exp(-7 * m)
    for week in range(8, 53):
        indices.append(Q * numbers[3])
        if indices[-1] < threshold * np.exp(M * (52 - week) / 52):
            last_week = min(last_week, week + lag - 1)
        f = (week <= last_week) * Q * np.exp(7.23) * indices[-2:][0] ** 0.68 * SELECTED
        catch_kg += MASS_KG @ (numbers * f / (f + m) * (1 - np.exp(-f - m)))
        numbers, weeks = numbers * np.exp(-f - m), weeks + (week <= last_week)
    left = numbers[3] * np.exp(M) / UNFISHED[3]
    recruits = UNFISHED[0] * left * np.exp(1.25 * np.log(5 * 0.62) * (1 - left))
    return catch_kg, weeks, np.array([recruits, *numbers[:3]])


def closing(threshold, **keys):
    return {"strategy.1.closure": {"rule": "escapement", "threshold": threshold, **keys}}


def first_season(*changes):
    results = run(small.scenario(PRAWN, {"years": 1, "replicates": 1}, *changes))
    return results.dataset.isel(strategy=0, replicate=0, year=0), results.tables["weekly"]


@pytest.mark.parametrize(("threshold", "lag"), [(0, 1), (2.7, 1), (2.7, 0), (2.7, 3), (9, 1)])
def test_seasons_follow_the_weekly_equations(threshold, lag):
    results = run(small.scenario(PRAWN, closing(threshold, lag_weeks=lag)))
    numbers, expected = UNFISHED, []
    for _ in range(12):
        *outcome, numbers = plain_year(numbers, threshold, lag)
        expected.append(outcome)
    catch_kg, weeks = np.transpose(expected)
    np.testing.assert_allclose(results.dataset["catch_kg"][0, 0], catch_kg, rtol=1e-5)
    assert results.dataset["unit_season_weeks"][0, 0, :, 0].to_numpy().tolist() == weeks.tolist()
    assert results.measures["season_weeks"][0, 0] == pytest.approx(weeks.mean())
    assert {0: weeks.min() == 10, 2.7: 1 < weeks.min() < 10, 9: weeks.max() == 1}[threshold]


def test_cutting_the_ground_into_areas_changes_nothing():
    (whole, weeks), (cut, cut_weeks) = (
        first_season(),
        first_season({"strategy.1.units": {"count": 4}}),
    )
    assert cut["catch_kg"] == pytest.approx(whole["catch_kg"].item())
    np.testing.assert_allclose(cut_weeks.groupby("week")["traps"].sum(), weeks["traps"])


def test_a_ground_twice_the_fitted_one_gets_twice_the_traps_at_the_same_index():
    _, fitted = first_season()
    _, twice = first_season({"coast.straight_km": 20, "fleet.ground_share": 0.5})
    np.testing.assert_allclose(twice["index"], fitted["index"])
    np.testing.assert_allclose(twice[["traps", "catch_kg"]], 2 * fitted[["traps", "catch_kg"]])


def test_areas_close_separately_and_their_traps_may_move():
    season, stay = first_season(TWO_AREAS, closing(1.5))
    assert season["unit_season_weeks"].to_numpy().tolist() == [10, 1]
    _, move = first_season(TWO_AREAS, closing(1.5), {"fleet.displaced_share": 0.6})
    stayed, moved = (each.query("area == '1'")["traps"].to_numpy()[:2] for each in (stay, move))
    np.testing.assert_allclose(moved / stayed, [1, 1.6])


def test_a_limit_stops_the_season_within_a_week():
    _, weeks = first_season()
    limit_kg = weeks["catch_kg"][:3] @ [1, 1, 0.25]
    season, _ = first_season({"strategy.1.limit": {"rule": "fixed-catch", "catch_kg": limit_kg}})
    assert season["catch_kg"] == pytest.approx(limit_kg)
    assert season["unit_season_weeks"].item() == pytest.approx(2.25)
    assert season["uncaught_kg"] == 0


@pytest.mark.parametrize(("threshold", "why"), [(0, Constraint.SEASON), (9, Constraint.CLOSURE)])
def test_a_limit_that_is_not_reached_says_why(threshold, why):
    limit = {"strategy.1.limit": {"rule": "fixed-catch", "catch_kg": 1e7}}
    assert first_season(limit, closing(threshold))[0]["unit_constraint"].item() == why


def test_the_index_and_effort_have_their_stated_errors():
    many = {"replicates": 2000, "output.survey_replicates": 2000, "fleet.weeks": 1}
    _, true = first_season({"fleet.weeks": 1})
    _, seen = first_season(many, {"survey.index_log_sd": 0.11, "fleet.effort_sigma": 0.15})
    index = seen["index"] / true["index"].item()
    effort = seen["traps"] / (np.exp(7.23) * seen["index"] ** 0.68)
    assert [index.mean(), effort.mean()] == pytest.approx([1, 1], abs=0.01)
    assert [np.log(index).std(), np.log(effort).std()] == pytest.approx([0.11, 0.15], rel=0.05)


def test_the_status_quo_requires_what_the_thesis_tabulates_for_april_and_march():
    keys = closing(1.7, buffer=1.25, natural_mortality=1.33)
    closure = prepare(small.scenario(PRAWN, keys)).plans[0].policy.closure
    assert [closure.required(0), closure.required(52)] == pytest.approx([8.1, 2.1], abs=0.1)


def test_the_msy_threshold_is_the_index_of_the_spawners_at_msy():
    keys = {"species.steepness": 0.4, "species.spawning": "before-season"}
    closure = prepare(small.scenario(PRAWN, keys, closing("msy"))).plans[0].policy.closure
    assert closure.threshold == pytest.approx(Q * 0.487 * UNFISHED[3], rel=0.005)
    assert closure.mortality == pytest.approx(M)


def test_a_missing_or_empty_index_closes_the_season():
    index, never = np.array([np.nan, 0, 5]), np.full(3, np.inf)
    assert Escapement(1, M, 1).closed_from(10, index, never).tolist() == [11, 11, np.inf]


def test_a_season_past_the_years_end_is_refused():
    with pytest.raises(InputError, match="from week 8 to 57"):
        small.scenario(PRAWN, {"fleet.weeks": 50})
