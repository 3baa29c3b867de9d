import pandas as pd
import pytest

from spatialfish.scenario.loader import load_scenario
from spatialfish.species.per_recruit import Cohort


def test_the_command_reproduces_the_paper(cli, tmp_path):
    done = cli("reproduce", "scallop", "--out", tmp_path / "out")
    assert done.code == 0
    assert "7 of 7 published values agree" in done.out
    assert "does not hold those programs" in done.out
    rows = pd.read_csv(tmp_path / "out/comparison.csv")
    assert list(rows)[:6] == ["study", "quantity", "published", "simulated", "tolerance", "agrees"]
    assert set(rows["study"]) == {"myers-2000"}
    known = rows.dropna(subset="independent")
    assert len(known) == 12
    assert known["simulated"].to_numpy() == pytest.approx(known["independent"], abs=0.002)
    assert len(list((tmp_path / "out/figures").glob("myers-2000-*.png"))) == 3


def test_rotation_spares_spawners_and_flattens_the_yield_curve():
    settings = load_scenario("myers-2000/recommended").settings
    cohort, periods = Cohort.of(settings, indirect_mortality="all-ages"), (1, 3, 6, 9)
    spawning = [cohort.spawning_percent(period, 0.5) for period in periods]
    peaks = [cohort.yield_g(period, cohort.f_max(period)) for period in periods]
    kept = [cohort.yield_g(period, 2) / peak for period, peak in zip(periods, peaks, strict=True)]
    for rising in (spawning, peaks, kept):
        assert rising == sorted(rising)
    assert Cohort.of(settings).f_max(6) == pytest.approx(1.8, abs=0.1)
