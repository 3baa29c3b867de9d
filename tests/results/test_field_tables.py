"""What a run writes down is what the field-data commands read."""

import numpy as np
import pandas as pd
import pytest

import spatialfish
from spatialfish.field_data.source import SurveySource
from spatialfish.field_data.surveys.transects import read_counts
from spatialfish.fitting.fishing_experiment import read_experiment
from spatialfish.inputs.survey_sizes import Sizes
from tests import small

REMAKE = (
    "Run fishing-experiment, and copy its surveys.csv and catches.csv to "
    "scenarios/simulated/fishing-experiment/"
)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The folder that ``init`` makes, with a run of its scenario in ``run``."""
    folder = tmp_path_factory.mktemp("example")
    scenario = spatialfish.init_scenario("fishing-experiment", folder)
    return folder, spatialfish.run(scenario, out=folder / "run", report=False).dataset.squeeze()


@pytest.mark.parametrize("name", ["surveys.csv", "catches.csv"])
def test_the_scenario_remakes_the_shipped_tables(example, name):
    shipped, remade = (pd.read_csv(example[0] / each / name) for each in ("simulated", "run"))
    pd.testing.assert_frame_equal(shipped, remade, obj=f"{REMAKE}: {name}")
    assert shipped["strategy"].str.contains("simulated").all()


def test_survey_finds_the_densities_that_the_managers_saw(example):
    folder, run = example
    found = spatialfish.analyse_survey(folder / "run/surveys.csv", where={"year": 2009})["density"]
    seen = run.sel(year=2009)
    np.testing.assert_allclose(found["density_per_m"], seen["observed_density_per_m"])
    np.testing.assert_allclose(
        found["density_per_m_lower"], seen["observed_density_lower_per_m"], rtol=0.02
    )


def test_the_productivity_fit_reads_the_catches_that_were_landed(example):
    folder, run = example
    source = SurveySource(folder / "run/surveys.csv", Sizes(), {})
    rows = read_counts(source, lengths_given=False)
    read, _ = read_experiment(
        source,
        rows,
        rows,
        catches=folder / "run/catches.csv",
        masses=None,
        mean_mass_g=None,
        spatial=False,
    )
    np.testing.assert_allclose(read.catches_kg, run["unit_catch_kg"][:-1], atol=0.001)
    assert read.extent.tolist() == [10_000] * 5
    assert (len(read.site_of_transect), len(read.counts)) == (100, 500)


def test_the_trap_fits_recover_the_fleet_that_was_simulated(tmp_path):
    fleet = {"model": "traps", "catchability": 6.75e-6, "selectivity": [0, 0, 1, 1]}
    fleet |= {"effort_intercept": 7.23, "effort_exponent": 0.68, "effort_sigma": 0.15}
    prawns = {"species": {"preset": "spot-prawn"}, "habitat.density_per_m": 3000, "fleet": fleet}
    spatialfish.run(small.document(prawns), out=tmp_path / "run", replicates=1, report=False)
    weekly = tmp_path / "run/weekly.csv"
    depletion = spatialfish.fit_depletion(weekly, natural_mortality=0.88)["draws"]
    assert depletion["fleet.catchability"].median() == pytest.approx(6.75e-6, rel=0.03)
    for key, draws in spatialfish.fit_effort(weekly, model="one-line")["draws"].items():
        assert draws.quantile(0.001) < fleet[key.removeprefix("fleet.")] < draws.quantile(0.999)
