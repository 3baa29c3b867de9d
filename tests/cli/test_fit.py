import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.recovery import designs


def seasons(rng):
    return designs.trap_seasons(rng).query("year < 2004")


@pytest.mark.parametrize(
    ("command", "simulate", "truth"),
    [
        (
            ["ricker", "--spawners-per-recruit", designs.SPAWNERS_PER_RECRUIT],
            lambda rng: designs.stock_and_recruits(rng, 0.25, years=60),
            {"species.steepness": 0.62, "species.recruitment_sigma": 0.25},
        ),
        (["depletion", "--natural-mortality", 0], seasons, {"fleet.catchability": 6.75e-6}),
        (
            ["effort", "--model", "one-line"],
            seasons,
            {
                "fleet.effort_intercept": 7.23,
                "fleet.effort_exponent": 0.68,
                "fleet.effort_sigma": 0.15,
            },
        ),
    ],
)
def test_a_fit_writes_draws_and_says_how_to_use_them(cli, tmp_path, command, simulate, truth):
    simulate(np.random.default_rng(0)).to_csv(tmp_path / "data.csv", index=False)
    result = cli("fit", *command, tmp_path / "data.csv", "--out", tmp_path / "fit")
    assert (result.code, result.err) == (0, "")
    snippet = result.out[result.out.index("[uncertainty]") :].split("\n\n")[0]
    (path,) = tomllib.loads(snippet)["uncertainty"]["draws"]
    draws = pd.read_csv(path).drop(columns="fleet.catchability_is_mean", errors="ignore")
    assert list(draws) == list(truth)
    for key, value in truth.items():
        assert draws[key].quantile(0.01) < value < draws[key].quantile(0.99)
    assert (tmp_path / "fit/figures" / f"{command[0]}.png").exists()


def test_productivity_without_its_extra_exits_2(cli, tmp_path, monkeypatch):
    surveys, catches, _ = designs.fishing_experiment(np.random.default_rng(0), "Tolmie")
    surveys.to_csv(tmp_path / "surveys.csv", index=False)
    catches.to_csv(tmp_path / "catches.csv", index=False)
    monkeypatch.setitem(sys.modules, "numpyro", None)
    result = cli("fit", "productivity", tmp_path / "surveys.csv", "--out", tmp_path / "fit")
    assert result.code == 2
    assert "'bayes' extra" in result.err
