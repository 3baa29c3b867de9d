import sys

import numpy as np
import pandas as pd
import pytest

from spatialfish.errors import InputError, InputWarning
from spatialfish.field_data.source import SurveySource
from spatialfish.field_data.surveys.transects import comparable_rows, read_counts
from spatialfish.fitting import productivity
from spatialfish.fitting.fishing_experiment import read_experiment
from spatialfish.fitting.productivity import fit_productivity
from spatialfish.inputs.survey_sizes import Sizes
from tests.recovery import designs

SURVEYS = pd.DataFrame(
    [
        (area, transect, year, 10, length, 250)
        for area in ("b", "a")
        for transect, length in ((1, 40), (2, 60))
        for year in (2004, 2002)
    ],
    columns=["area", "transect", "year", "count", "length_m", "mean_mass_g"],
).assign(width_m=4)
CATCHES = pd.DataFrame(
    {
        "area": ["a"] * 4 + ["b"] * 4,
        "year": [2001, 2002, 2003, 2004] * 2,
        "catch_kg": [1, 2, 3, 4, 0, 0, 0, 0],
        "shore_length_m": [1000] * 4 + [2000] * 4,
    }
)


def experiment(saved, surveys=SURVEYS, catches=CATCHES, *, spatial=False):
    source = SurveySource(saved(surveys), Sizes(), {})
    rows = read_counts(source, lengths_given=False)
    options = {"catches": saved(catches, "catches.csv"), "masses": None, "mean_mass_g": None}
    return read_experiment(source, rows, comparable_rows(source, rows), spatial=spatial, **options)[
        0
    ]


def test_time_starts_with_the_first_catch_and_surveys_come_before_the_season(saved):
    data = experiment(saved)
    assert data.catches_kg.tolist() == [[1, 0], [2, 0], [3, 0]]
    assert data.elapsed_at_visit.tolist() == [1, 3, 1, 3]
    assert data.extent.tolist() == [1000, 2000]
    assert (set(data.sizes), set(data.mass_kg)) == ({4}, {0.25})


def test_the_spatial_form_measures_seabed(saved):
    data = experiment(saved, spatial=True)
    assert data.extent.tolist() == [50_000, 100_000]
    assert data.extent_cv == pytest.approx(10 / 50)
    assert set(data.sizes) == {160, 240}


def test_unfished_biomass_includes_the_ground_that_trimming_cuts(saved):
    shallow = SURVEYS.assign(quadrat=1, depth_m=5, length_m=5)
    deep = shallow.query("year == 2002").assign(quadrat=2, depth_m=15, count=5)
    data = experiment(saved, pd.concat([shallow, deep]))
    assert set(data.counts) == {10}
    assert data.extent.tolist() == [1500, 3000]


def test_a_missing_catch_or_mass_is_filled_aloud(saved):
    with pytest.warns(InputWarning, match=r"no row for a \(2002\)"):
        assert experiment(saved, catches=CATCHES.drop(index=1)).catches_kg[1, 0] == 0
    unweighed = SURVEYS.assign(mean_mass_g=SURVEYS["mean_mass_g"].where(SURVEYS["year"] == 2002))
    with pytest.warns(InputWarning, match=r"weighed in a \(2004\), b \(2004\)"):
        assert experiment(saved, unweighed).mass_cv.tolist() == [0, 0.1, 0, 0.1]


@pytest.mark.parametrize(
    ("surveys", "catches", "message"),
    [
        (SURVEYS.assign(count=0), CATCHES, "every count is zero"),
        (SURVEYS.query("year == 2002"), CATCHES, "holds one year"),
        (SURVEYS.query("area == 'a'"), CATCHES, "holds one area"),
        (SURVEYS.assign(transect=range(8)), CATCHES, "no transect was surveyed twice"),
        (SURVEYS.drop(columns="mean_mass_g"), CATCHES, "need a mean mass"),
        (SURVEYS, None, "no catches.csv beside"),
        (SURVEYS, CATCHES.head(4), "of area b"),
        (SURVEYS, CATCHES.assign(catch_kg=0), "never fished"),
        (SURVEYS, CATCHES.assign(catch_kg=np.nan), "Fill it in"),
        (SURVEYS, CATCHES.assign(shore_length_m=range(1, 9)), "another length"),
    ],
)
def test_bad_experiments_are_explained_before_sampling(saved, surveys, catches, message):
    if catches is not None:
        saved(catches, "catches.csv")
    with pytest.raises(InputError, match=message):
        fit_productivity(saved(surveys))


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    with pytest.raises(InputError, match="'bayes' extra"):
        fit_productivity(saved(SURVEYS), catches=saved(CATCHES, "landings.csv"))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"r_hat": 1.2}, "disagree on peak"),
        ({"r_hat": np.nan}, "disagree on peak"),
        ({"tail_draws": 90}, "under 400 effective draws"),
        ({"divergent_share": 0.05}, "5.0% of the steps diverged"),
    ],
)
def test_bad_diagnostics_are_shouted(fault, message):
    good = {"parameter": "peak", "r_hat": 1, "bulk_draws": 900, "tail_draws": 900}
    diagnostics = pd.DataFrame([good]).assign(divergent_share=0)
    productivity.warn_if_unconverged(diagnostics)
    with pytest.warns(InputWarning, match=f"NOT CONVERGED.*{message}"):
        productivity.warn_if_unconverged(diagnostics.assign(**fault))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"dispersion": 6}, "--overdispersed"),
        ({"x_truncate": 0.95}, "heaviest rate tried"),
        ({"x_truncate": 0.001}, "running out"),
        ({"msy_harvest_rate": 0.49}, "prior's limit"),
    ],
)
def test_a_converged_fit_can_still_be_doubted(fault, message):
    good = {"dispersion": 1, "x_truncate": 0.4, "msy_harvest_rate": 0.1}
    productivity.warn_if_misfit(good, peak_limit=0.5)
    with pytest.warns(InputWarning, match=message):
        productivity.warn_if_misfit(good | fault, peak_limit=0.5)


def test_diagnostics_know_correlated_and_separated_chains():
    from scipy.signal import lfilter

    from spatialfish.fitting.nuts import convergence

    chains = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(4, 4000)))
    r_hat, bulk, _ = convergence(chains)
    assert r_hat < 1.005
    assert bulk == pytest.approx(chains.size * (1 - 0.5) / (1 + 0.5), rel=0.1)
    assert convergence(chains * [[1], [1], [1], [4]])[0] > 1.1


def test_a_short_chain_recovers_a_published_design_and_admits_to_being_short(saved, tmp_path):
    surveys, catches, truth = designs.fishing_experiment(np.random.default_rng(0), "Tolmie")
    saved(catches, "catches.csv")
    with pytest.warns(InputWarning, match="NOT CONVERGED"):
        fit = fit_productivity(
            saved(surveys), chains=1, draws=150, rates=[0.042], out=tmp_path / "fit"
        )
    estimates = fit["estimates"].set_index("parameter")
    for name, value in truth.items():
        assert estimates.loc[name, "q01"] < value < estimates.loc[name, "q99"], name
    for name in ("msy_harvest_rate", "x_truncate", "sd_transect"):
        assert estimates.loc[name, "median"] == pytest.approx(truth[name], rel=0.3), name

    draws = pd.read_csv(tmp_path / "fit/draws.csv")
    assert (list(draws), len(draws)) == (["species.msy_harvest_rate"], 150)
    assert "NOT CONVERGED" in (tmp_path / "fit/warnings.txt").read_text()
