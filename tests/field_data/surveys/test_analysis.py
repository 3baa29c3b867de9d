import numpy as np
import pytest
from scipy import stats

from spatialfish.errors import InputError
from spatialfish.field_data.surveys.analysis import analyse_survey

HEADER = "transect,year,count,length_m"
ONE_YEAR = f"{HEADER} A,2001,50,100 B,2001,10,25 C,2001,24,75"
TWO_YEARS = f"{ONE_YEAR} A,2005,38,100 B,2005,10,25 C,2005,12,75"
AREAS = """area,transect,year,count
    open,1,2001,40 open,2,2001,60 open,1,2005,20 open,2,2005,32
    shut,1,2001,40 shut,2,2001,20 shut,1,2005,44 shut,2,2005,16"""


def warned(found, words):
    return any(words in warning for warning in found.warnings)


def test_density_worked_by_hand(survey):
    found = survey(ONE_YEAR)
    (density,) = found["density"].itertuples()
    assert (density.density_per_m, density.density_per_m2) == pytest.approx((84 / 12, 84 / 800))
    assert found["transects"].loc[0, ["density_per_m", "density_per_m2"]].tolist() == [12.5, 0.125]
    assert set(found.tables) == {"density", "transects"}


def test_change_worked_by_hand(survey):
    (change,) = survey(TWO_YEARS)["change"].itertuples()
    assert (change.change_per_m, change.change_per_m_se) == pytest.approx((-2, 1))
    assert (change.change_per_m2, change.percent_per_m) == pytest.approx((-0.03, -100 * 24 / 84))
    paired = stats.ttest_rel([38, 10, 12], [50, 10, 24], alternative="less")
    assert change.p_t_per_m == pytest.approx(paired.pvalue)


def test_each_survey_is_set_against_the_one_before_and_the_first(survey):
    change = survey(f"{HEADER} A,2003,4,9 A,2001,16,9 A,2002,12,9")["change"]
    assert change[["from_year", "to_year", "change_per_m"]].values.tolist() == [
        [2001, 2002, -1],
        [2001, 2003, -3],
        [2002, 2003, -2],
    ]


def test_an_area_is_set_against_its_control(survey):
    (row,) = survey(AREAS, length_m=50, controls=["shut"])["contrasts"].itertuples()
    assert (row.area, row.against, row.difference) == ("open", "control", -6)


def test_quadrats_add_up_to_their_transect(survey):
    rows = "transect,quadrat,year,count,length_m A,1,2001,3,5 A,2,2001,5,5 B,1,2001,4,5"
    density = survey(rows)["density"].iloc[0]
    assert (density.transects, density.density_per_m, density.density_per_m2) == (2, 1.5, 0.2)
    assert warned(survey(rows.replace(",5 ", ",50 ")), "that of the whole transect")


def test_plots_give_no_density_a_metre_and_labels_may_be_joined(survey):
    rows = "date,site,transect,n 01-06-2025,x,1,10 01-06-2025,y,1,30"
    columns = {"year": "date", "count": "n", "transect": "site+transect"}
    density = survey(rows, plot_m2=50, columns=columns)["density"].iloc[0]
    assert (density.year, density.transects, density.density_per_m2) == (2025, 2, 0.4)
    assert np.isnan(density.density_per_m)


def test_the_quota_is_rate_by_shore_by_lower_bound_by_mass(survey):
    found = survey(ONE_YEAR, harvest_rate=0.042, shore_length_km=10, mean_mass_g=300)
    lower = found["density"]["density_per_m_lower"].item()
    assert found["quota"]["biomass_kg"].item() == pytest.approx(21_000)
    assert found["quota"]["quota_kg"].item() == pytest.approx(0.042 * 10_000 * lower * 0.3)


def test_an_area_with_no_shore_length_gets_no_quota(survey, file):
    shore = file("area,year,shore_length_m open,2001,900 open,2002,900", "shore.csv")
    found = survey(AREAS, length_m=50, harvest_rate=0.05, shore=shore, mean_mass_g=100)
    assert found["quota"]["quota_kg"].notna().tolist() == [True, True, False, False]
    assert warned(found, "no quota for shut (2001), shut (2005), for want of shore_length_m")


def test_all_zero_counts_give_zero_with_no_bounds_and_no_quota(survey):
    rows = f"{HEADER} A,2001,0,9 B,2001,0,9 A,2002,0,9 B,2002,0,9"
    found = survey(rows, harvest_rate=0.042, shore_length_km=10, mean_mass_g=300)
    assert (
        found["density"]["density_per_m"].tolist() == found["quota"]["quota_kg"].tolist() == [0, 0]
    )
    assert found["density"]["density_per_m_upper"].isna().all()
    assert warned(found, "every count is zero in 2001, 2002")


def test_a_single_transect_has_no_bounds(survey):
    found = survey(f"{HEADER} A,2001,50,100")
    assert found["density"]["density_per_m"].item() == 12.5
    assert found["density"]["density_per_m_lower"].isna().all()
    assert warned(found, "a single transect in 2001")


def test_unpaired_transects_count_towards_density_but_not_change(survey):
    found = survey(f"{TWO_YEARS} D,2005,900,50")
    assert found["density"]["transects"].tolist() == [3, 4]
    assert found["change"]["change_per_m"].item() == -2
    assert warned(found, "D (2001 and 2005)")
    none_paired = survey(f"{ONE_YEAR} D,2005,9,50")
    assert "change" not in none_paired
    assert warned(none_paired, "only one of two years")


def test_one_run_is_picked_from_every_file(survey, file):
    rows = f"strategy,{HEADER} a,A,2001,4,9 b,A,2001,8,9"
    masses = file("strategy,year,mass_g a,2001,100 b,2001,200", "masses.csv")
    found = survey(rows, where={"strategy": "b"}, masses=masses)
    assert (found["density"]["density_per_m"].item(), found["mass"]["mean_mass_g"].item()) == (
        2,
        200,
    )


def test_a_no_break_space_in_a_name_is_a_space(tmp_path):
    rows = [f"Long{space}Bay,{line},2001,{line},50" for line, space in enumerate(" \u00a0" * 8)]
    (tmp_path / "counts.csv").write_text("\n".join([f"area,{HEADER}", *rows]), encoding="utf-8")
    found = analyse_survey(tmp_path / "counts.csv", width_m=4)
    assert found["density"][["area", "transects"]].values.tolist() == [["Long Bay", 16]]


QUOTA = {"harvest_rate": 0.04, "shore_length_km": 1, "mean_mass_g": 300}


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (f"{ONE_YEAR} D,2001,,50", {}, r"row 5 \(blank\): a blank is not a count of zero"),
        (f"{ONE_YEAR} D,2001,NA,50", {}, "not a count of zero"),
        (f"{ONE_YEAR} D,2001,-1,50", {}, "least allowed is 0"),
        (f"{ONE_YEAR} D,2001,0.25,50", {}, "whole number"),
        (f"{ONE_YEAR} D,2001,1,0", {}, "above zero"),
        (f"{ONE_YEAR} A,2001,1,9", {}, "rows 2, 5: these all have transect A, year 2001"),
        (f"{ONE_YEAR} a,2005,1,9", {}, "elsewhere this is spelt 'A'"),
        (f"strategy,replicate,{HEADER} a,0,A,2001,1,9 a,1,B,2001,1,9", {}, '--where "replicate=0"'),
        (f"width,{HEADER} 2,A,2001,1,9", {}, "'width' with no unit"),
        (AREAS, {}, "no column 'length_m'"),
        (AREAS, {"length_m": 9, "controls": ["shutt"]}, "Did you mean 'shut'"),
        (AREAS, {"length_m": 9, **QUOTA}, "for a survey of one area"),
        (ONE_YEAR, {"columns": {"cuont": "count"}}, "Did you mean 'count'"),
        (ONE_YEAR, {"columns": {"area": "site"}}, "no column 'site'"),
        (ONE_YEAR, {"width_m": float("nan")}, "--width-m is nan"),
        (ONE_YEAR, QUOTA | {"harvest_rate": 4.2}, "4.2% is 0.042"),
        (ONE_YEAR, QUOTA | {"harvest_rate": None}, "Add its --harvest-rate"),
        (ONE_YEAR, QUOTA | {"shore_length_km": None}, "needs the length of shore"),
        (ONE_YEAR, QUOTA | {"mean_mass_g": None}, "needs the animals' mean mass"),
        (ONE_YEAR, QUOTA | {"plot_m2": 50}, "which plots can't give"),
    ],
)
def test_bad_input_is_explained(survey, rows, options, message):
    with pytest.raises(InputError, match=message):
        survey(rows, **options)
