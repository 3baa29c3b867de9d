"""Tables as managers type them. tests/rules/test_combinations.py replays every rule."""

import numpy as np
import pandas as pd
import pytest

from spatialfish import InputError, InputWarning, LimitRule, advise, run
from spatialfish.storage.spreadsheets import write_csv
from tests import small
from tests.rules.desk import PRAWN, ROCKFISH

BAYS = {"start_year": 2023, "coast.areas": {"length_km": 5}}
QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.04, "max_change": 0.1}}
TREE = {"strategy.1.limit": {"rule": "decision-tree", "first_limit_kg": 80, "phase_in_years": 0}}
CLOSURE = {"strategy.1.closure": {"rule": "escapement", "threshold": 2, "natural_mortality": 0}}
HEADER = "year,area,density_per_m,mean_mass_g,limit_kg\n"
RECORDS = HEADER + "2023,1,10,250,400\n2023,2,10,250,0\n2024,1,20,250,\n2024,2,4,250,\n"
RATES = "year,recruit_index,prime_index,old_index,reserve_prime_index,limit_kg\n"
WEEKS = "year,area,week,index\n2024,1,8,3\n2024,1,9,2\n2024,2,8,1.9\n2024,2,9,5\n"


@pytest.fixture
def advice(tmp_path):
    def call(text, *changes, **options):
        (tmp_path / "seen.csv").write_text(text)
        return advise(small.scenario(*changes), tmp_path / "seen.csv", **options)

    return call


def test_advice_builds_on_what_was_really_decided(advice):
    found = advice(RECORDS, BAYS, QUOTA)
    assert list(found) == ["year", "area", "open", "limit_kg", "reason"]
    assert found["year"].tolist() == [2024, 2024]
    assert found["limit_kg"].tolist() == pytest.approx([440, 200])
    both = advice(RECORDS, BAYS, QUOTA, replay=True).query("year == 2023")
    assert both["limit_kg"].tolist() == pytest.approx([500, 500])
    assert both["recorded_limit_kg"].tolist() == [400, 0]


def test_a_table_may_be_typed_and_named_in_a_managers_own_way(advice):
    typed = (
        "Season;Unit;Cukes;Mean mass (g);Limit (kg);Open\n2024;2;4,0;250;;\n2024;1;20,0;250;;\n"
        "2023;1;10,0;250;400;Yes\n2023;2;10,0;250;;closed\n"
    )
    found = advice(typed, BAYS, QUOTA, columns={"year": "Season", "density_per_m": "Cukes"})
    pd.testing.assert_frame_equal(found, advice(RECORDS, BAYS, QUOTA))


def test_a_survey_is_asked_for_only_when_it_is_due(advice):
    table, triennial = RATES + "2023,1,0.6,1,1,100\n", {"survey.interval_years": 3}
    yearly = advice(table, ROCKFISH, TREE, {"start_year": 2023})
    assert yearly["limit_kg"].item() == pytest.approx(145)
    assert "Its 2024 survey is due" in yearly["reason"].item()
    assert "due" not in advice(table, ROCKFISH, TREE, {"start_year": 2023}, triennial)["reason"][0]


def test_catch_rates_on_another_scale_than_the_scenarios_are_warned_of(advice):
    table, dated = RATES + "2023,14,6,0.3,12,100\n", {"start_year": 2023}
    with pytest.warns(InputWarning, match=r"recruit_index is usually 14.*unfished_indices"):
        advice(table, ROCKFISH, TREE, dated)
    scaled = advice(table, ROCKFISH, TREE, dated, {"survey.unfished_indices": [20, 15, 10]})
    assert "old-below" in scaled["branch"].item()


@pytest.mark.parametrize(
    ("text", "changes", "said", "limit_kg"),
    [
        (RECORDS, {"start_year": 2015}, "begins in 2023, but the rule begins in 2015", 440),
        (RECORDS, {"start_year": None}, "has no start_year", 440),
        (RECORDS.replace(",400", ",").replace(",0\n", ",\n"), {}, "rule's own were assumed", 550),
        (RECORDS.replace("limit_kg", "catch_kg"), {}, "no limit_kg for an open unit", 550),
    ],
)
def test_what_had_to_be_assumed_is_said(advice, text, changes, said, limit_kg):
    with pytest.warns(InputWarning, match=said):
        assert advice(text, BAYS, QUOTA, changes)["limit_kg"][0] == pytest.approx(limit_kg)


def test_a_year_with_no_row_counts_as_closed_with_a_warning(advice):
    with pytest.warns(InputWarning, match="counts as closed: 1 in 2024"):
        advice(HEADER + "2023,1,10,250,400\n2024,2,4,250,100\n", BAYS, QUOTA)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RECORDS.replace("2024,2", "2024,3"), "row 5.*not a unit"),
        (RECORDS.replace("2024,2", "2024,1"), "rows 4, 5.*one row for each year and area"),
        (RECORDS.replace("density_per_m", "density_per_m2"), "Set habitat.width_m"),
        (RECORDS.replace("area", "place"), "no column 'area'"),
        (RECORDS.replace(",20,", ",-20,"), "row 4"),
        (RECORDS.replace("250,0\n", "250,\n"), "row 3.*needs to know what was decided"),
        (RECORDS.replace("2024,2", "2204,2"), "nothing between the years 2024 and 2204"),
        ("year,area,density_per_m,open\n2023,1,3,maybe\n", "yes or no"),
        ("year,area,density_per_m,open,limit_kg\n2023,1,3,no,50\n", "a closed one"),
        ("year,area,density_per_m,limit_kg,catch_kg\n2023,1,3,0,50\n", "but it has a catch"),
        ("year,area,density_per_m,density_per_m_lower\n2023,1,3,4\n", "can't be above"),
        (WEEKS, "has no closure"),
    ],
)
def test_a_table_that_cant_be_trusted_is_refused(advice, text, said):
    with pytest.raises(InputError, match=said):
        advice(text, BAYS, QUOTA)


def test_a_users_own_rule_gives_advice(advice):
    class TenthOfLast(LimitRule):
        def decide(self, observed, is_open):
            return np.nan_to_num(observed.last_limit_kg / 10, nan=1)

    found = advice(RECORDS, BAYS, rules={"fished": TenthOfLast()})
    assert found["limit_kg"].tolist() == [40, 1]
    assert "Decided by TenthOfLast" in found["reason"][0]


def test_a_season_closes_on_its_first_short_week_and_stays_closed(advice):
    found = advice(WEEKS, PRAWN, BAYS, CLOSURE)
    assert found[["week", "open"]].to_numpy().tolist() == [[10, True], [10, False]]
    assert (
        "1.9 spawners a trap, under the 2 required, so it closes from week 9" in found["reason"][1]
    )
    blank = advice(WEEKS.replace("9,2\n", "9,\n"), PRAWN, BAYS, CLOSURE)
    assert not blank["open"][0]
    assert "as a precaution" in blank["reason"][0]
    with pytest.raises(InputError, match="the season is weeks 8 to 17"):
        advice(WEEKS.replace(",8,", ",1,"), PRAWN, BAYS, CLOSURE)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_weekly_advice_on_a_runs_samples_closes_when_the_run_did(tmp_path, lag):
    noisy = {"species.recruitment_sigma": 0.5, "survey.index_log_sd": 0.11}
    loaded = small.scenario(PRAWN, BAYS, CLOSURE, noisy, {"strategy.1.closure.lag_weeks": lag})
    loaded = loaded.with_changes({"strategy.1.closure.threshold": 5})
    results = run(loaded)
    write_csv(results.tables["weekly"], tmp_path / "weekly.csv")
    found = advise(loaded, tmp_path / "weekly.csv", replay=True)
    weeks = found.groupby(["year", "area"])["open"].sum() + min(lag, 1)
    fished = results.dataset["unit_season_weeks"][0, 0].to_numpy().ravel()
    assert len(set(fished)) > 3
    assert weeks.tolist() == fished.tolist()


def test_the_command_advises_on_a_shipped_scenarios_own_run(cli, tmp_path):
    name, short = "wilson-2010/rockfish", ("--replicates", 1, "--no-report")
    assert cli("run", name, "--years", 5, *short, "--out", tmp_path / "run").code == 0
    seen, out = tmp_path / "run/observations.csv", tmp_path / "advice.csv"
    assert "Say which is in force" in cli("advise", name, seen).err
    for strategy in ("3: triennial", "6: annual with caps, creep"):
        done = cli(
            "advise", name, seen, "--strategy", strategy, "--replay", "--out", out, "--overwrite"
        )
        assert (done.code, done.err) == (0, "")
        assert "25, area 1: open, limit" in done.out
        assert "25, area 2: closed" in done.out
        written = pd.read_csv(out).query("year < 25")
        np.testing.assert_allclose(written["limit_kg"], written["recorded_limit_kg"])
