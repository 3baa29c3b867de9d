"""The answer in words, from runs whose catches and spawning biomass are set by hand."""

from functools import cache

import numpy as np
import pytest

import spatialfish
from spatialfish.results.answer import answer
from spatialfish.results.comparison import replicates_needed, wilson_interval
from spatialfish.results.results import Results, details
from spatialfish.wording import percent, rounded
from tests import small

FLOOR = {"measure": "lowest_spawning_fraction", "at_least": 0.5, "probability": 0.9}
LUCK = np.tile([0.9, 1.1], 20)


@cache
def _run():
    changes = {"years": 2, "replicates": 40, "strategy": [{"name": name} for name in "abc"]}
    return spatialfish.run(small.document(changes, {"objective": [FLOOR]}))


def results_with(catch_kg, kept, replicates=40):
    """Each strategy keeps to the objective in its first `kept` replicates."""
    data = _run().dataset.copy(deep=True).isel(strategy=slice(len(kept)))
    data["catch_kg"][:] = np.array([LUCK * each for each in catch_kg])[:, :, None]
    data["spawning_fraction"][:] = np.where(np.arange(40) < np.c_[kept], 0.6, 0.4)[:, :, None]
    return Results(data.isel(replicate=slice(replicates)), None, None)


def test_the_answer_names_the_leader_and_who_falls_short():
    assert answer(details(results_with([100, 80, 60], kept=[10, 40, 40])))[:2] == [
        "Of the strategies that meet the objective, “b” lands the most, 80 kg a year, and leaves "
        "no less spawning biomass than the others.",
        "The objective is lowest spawning biomass at least 50% of unfished in 90% of futures; “b” "
        "kept to it in 40 of 40, and “a” fell short.",
    ]


def test_closing_the_fishery_is_not_offered_as_the_answer():
    words = answer(details(results_with([0, 80, 60], kept=[40, 5, 20])))
    assert words[0] == "No strategy that fishes meets the objective."
    assert "“c”, which comes nearest, kept to it in 20 of 40" in words[2]


@pytest.mark.parametrize("other", [100 * np.tile([1.2, 1.2, 0.81, 0.8], 10), 100.3])
def test_a_gap_that_is_within_chance_or_trifling_is_a_tie(other):
    assert (
        "“a” and “b” tie on catch" in answer(details(results_with([100, other], kept=[40, 40])))[0]
    )


def test_too_few_replicates_and_near_misses_are_owned_up_to():
    standing = answer(details(results_with([80, 100], kept=[16, 14], replicates=16)))[2]
    assert standing.endswith("simulate at least 35), and “b” fell short by no more than chance.")
    assert (
        "one future says nothing" in answer(details(results_with([80], kept=[1], replicates=1)))[1]
    )


@pytest.mark.parametrize("probability", [0.5, 0.9, 0.95, 0.99])
def test_the_replicates_asked_for_are_just_enough(probability):
    count = replicates_needed(probability)
    assert wilson_interval(1, count - 1)[0] < probability <= wilson_interval(1, count)[0]


def test_the_interval_of_a_change_matches_a_bootstrap():
    random = np.random.default_rng(1)
    results = results_with([100, 50 * random.lognormal(0, 0.2, 40)], kept=[40, 40])
    base, own = results.measures["mean_catch_kg"].to_numpy()
    picks = random.integers(40, size=(20_000, 40))
    spread = (own[picks].mean(axis=1) / base[picks].mean(axis=1)).std()
    assert details(results).long_run.catch_change("b", "a").half == pytest.approx(
        2.023 * spread, rel=0.04
    )


def test_a_closed_fishery_loses_exactly_all_the_catch():
    assert details(results_with([100, 0], kept=[40, 40])).long_run.catch_change("b", "a") == (-1, 0)


def test_a_chance_is_never_rounded_to_certainty():
    assert [percent(each) for each in (0, 0.004, 0.9, 0.9962, 1)] == [
        "0%",
        "0.4%",
        "90%",
        "99.6%",
        "100%",
    ]


def test_a_notebook_shows_the_answer_and_keeps_names_as_text():
    results = spatialfish.run(small.document({"strategy.1.name": "<img src=x>", "years": 1}))
    html = results._repr_html_()
    assert "“&lt;img src=x&gt;” meets the objective" in html
    assert "The scenario sets no objective" in html
    assert "<img" not in html
    assert html.count("<polyline") == 2


def test_a_stock_that_died_out_reads_as_zero():
    assert [rounded(value) for value in (2.2e-25, -1e-12, 0.00034)] == ["0", "0", "0.00034"]
