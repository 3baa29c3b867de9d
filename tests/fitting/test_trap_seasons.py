import numpy as np
import pandas as pd
import pytest

from spatialfish import run
from spatialfish.errors import InputError, InputWarning
from spatialfish.fitting.trap_seasons import fit_depletion, fit_effort
from tests.recovery import designs


def exact_seasons(natural_mortality=0.0, catchability=(1e-5, 1e-5)):
    traps, frames = np.array([9000, 4000, 7000, 2000, 5000, 3000]), []
    for year, stock, q in zip((2001, 2002), (2e5, 3e5), catchability, strict=True):
        left = stock * np.exp(-q * (traps.cumsum() - traps) - natural_mortality * np.arange(6) / 52)
        columns = {"week": 8 + np.arange(6), "traps": traps, "catch_kg": q * left * traps}
        frames.append(pd.DataFrame({"year": year, **columns}))
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def published_design():
    return designs.trap_seasons(np.random.default_rng(0), natural_mortality=0.88)


def holds(fit, parameter, truth):
    row = fit["estimates"].set_index("parameter").loc[parameter]
    return row["q025"] < truth < row["q975"]


@pytest.mark.parametrize("natural_mortality", [0, 0.88])
def test_exact_seasons_give_catchability_and_stocks_in_any_order(saved, natural_mortality):
    shuffled = exact_seasons(natural_mortality).sample(frac=1, random_state=1)
    fit = fit_depletion(saved(shuffled), natural_mortality=natural_mortality)
    assert fit["models"].query("chosen")["model"].item() == "common-slope"
    assert fit["draws"]["fleet.catchability"].to_numpy() == pytest.approx(1e-5)
    assert fit["seasons"]["opening_stock_kg"].tolist() == pytest.approx([2e5, 3e5])


def test_seasons_that_differ_give_their_mean_with_its_doubt(saved):
    fit = fit_depletion(saved(exact_seasons(catchability=(1e-5, 3e-5))), natural_mortality=0)
    assert fit["seasons"]["catchability"].tolist() == pytest.approx([1e-5, 3e-5])
    quartiles = fit["draws"]["fleet.catchability"].quantile([0.25, 0.5, 0.75])
    assert quartiles.tolist() == pytest.approx([1.5e-5, 2e-5, 2.5e-5], rel=0.04)


def test_the_traps_of_a_week_without_catch_still_deplete(saved):
    data = exact_seasons()
    data.loc[2, "catch_kg"] = 0
    with pytest.warns(InputWarning, match="row 4: a catch of zero"):
        fit = fit_depletion(saved(data), natural_mortality=0)
    assert fit["draws"]["fleet.catchability"].to_numpy() == pytest.approx(1e-5)


def test_missing_weeks_and_unstated_mortality_are_pointed_out(saved):
    with pytest.warns(InputWarning) as caught:
        fit_depletion(saved(exact_seasons().drop(index=3)))
    gap, mortality = (str(warning.message) for warning in caught)
    assert "row 5: the week before is missing" in gap
    assert "--natural-mortality" in mortality


def test_each_area_is_depleted_by_its_own_traps(saved):
    areas = pd.concat(exact_seasons().assign(area=area) for area in "ab")
    with pytest.warns(InputWarning, match="fleet.ground_share"):
        fit = fit_depletion(saved(areas), natural_mortality=0)
    assert fit["draws"]["fleet.catchability"].to_numpy() == pytest.approx(1e-5)


def test_the_published_design_is_recovered(saved, published_design):
    path = saved(published_design)
    assert holds(fit_depletion(path, natural_mortality=0.88), "catchability", 6.75e-6)
    effort = fit_effort(path)
    assert holds(effort, "effort_intercept", 7.23)
    assert holds(effort, "effort_exponent", 0.68)
    assert holds(effort, "effort_sigma", 0.15)
    assert effort["seasons"]["weeks"].tolist() == [7] * 11  # no season follows on from the last


def test_effort_follows_the_week_before_and_strings_can_give_the_index(saved):
    index = np.array([4.0, 9, 1, 16, 25, 36, 49])
    weeks = pd.DataFrame(
        {"year": 2001, "week": range(7), "traps": np.r_[5, 100 * index[:-1] ** 0.5]}
    )
    # Strings of 10 and 50 traps, at half and one and a half times the index.
    strings = pd.concat(
        weeks.assign(traps=traps, transitional=0.25 * share * traps * index).eval(
            "female = 3 * transitional"
        )
        for traps, share in ((10, 0.5), (50, 1.5))
    )
    fits = (
        fit_effort(saved(weeks.assign(index=index))),
        fit_effort(saved(weeks), samples=saved(strings, "strings.csv")),
    )
    for fit in fits:
        assert fit["draws"].median().to_dict() == pytest.approx(
            {
                "fleet.effort_intercept": np.log(100),
                "fleet.effort_exponent": 0.5,
                "fleet.effort_sigma": 0,
            }
        )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (exact_seasons().head(3), {}, "3 usable weeks"),
        (exact_seasons().assign(traps=0, catch_kg=0), {}, "0 usable weeks"),
        (exact_seasons().assign(traps=0), {}, "a catch but no traps"),
        (exact_seasons().assign(year=2001), {}, "these all have year 2001, week 8"),
        (
            exact_seasons().eval("catch_kg = traps * week"),
            {},
            "does not show catch rates that fall",
        ),
        (exact_seasons(), {"model": "common"}, "common-slope"),
        (exact_seasons(), {"natural_mortality": -1}, "from 0 to 10"),
        (exact_seasons(), {"columns": {"catch_kg": "kg"}}, "no column 'kg'"),
        (exact_seasons(), {"draws": 0}, "at least 100"),
    ],
)
def test_bad_records_are_explained(saved, data, options, message):
    with pytest.raises(InputError, match=message):
        fit_depletion(saved(data), **options)


def test_a_fitted_catchability_gives_back_the_fishery_that_it_was_fitted_to(tmp_path):
    """The fit finds the mean over the catch, which is a fifth below that of the largest prawns."""
    options = {"replicates": 10, "changes": {"years": 20}}
    true = run("smith-2013/prawn", out=tmp_path / "run", report=False, **options)
    fit = fit_depletion(
        tmp_path / "run/weekly.csv",
        natural_mortality=0.88,
        where={"strategy": "threshold 0.1"},
        out=tmp_path / "fit",
    )
    assert fit["draws"]["fleet.catchability"].median() < 0.85 * 6.75e-6
    options["changes"]["uncertainty.draws"] = [str(tmp_path / "fit/draws.csv")]
    again = run("smith-2013/prawn", **options)
    left = [
        each.measures["mean_spawning_fraction"].sel(strategy="threshold 0.1").mean().item()
        for each in (true, again)
    ]
    assert left[1] == pytest.approx(left[0], rel=0.05)
