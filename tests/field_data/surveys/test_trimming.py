import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialfish.errors import InputError
from spatialfish.field_data.surveys.transects import matching_runs


def trimmed(*years):
    quadrats = [(np.arange(len(depths)), np.array(depths, dtype=float)) for depths in years]
    runs = matching_runs(quadrats)
    return [depths[run].tolist() for (_, depths), run in zip(quadrats, runs, strict=True)]


def test_years_are_cut_to_the_shortest_run_within_their_common_depths():
    assert trimmed([1, 3, 5, 7, 9, 11], [4, 6, 9], [2, 4, 4.5, 6, 8, 12]) == [
        [5, 7, 9],
        [4, 6, 9],
        [4.5, 6, 8],
    ]


def test_a_pit_or_a_missing_quadrat_breaks_a_run():
    assert trimmed([2, 20, 4, 6, 8], [2, 3, 4, 6, 8]) == [[4, 6, 8], [4, 6, 8]]
    depths = np.array([2.0, 4, 6, 8])
    runs = matching_runs([(np.array([1, 3, 4, 5]), depths), (np.arange(4), depths)])
    assert [run.tolist() for run in runs] == [[1, 2, 3], [1, 2, 3]]


@given(st.lists(st.lists(st.integers(0, 18), min_size=1, max_size=12), min_size=2, max_size=4))
def test_every_year_keeps_as_many_quadrats_within_the_common_depths(years):
    kept = trimmed(*years)
    assert len({len(depths) for depths in kept}) == 1
    assert all(max(map(min, years)) <= d <= min(map(max, years)) for year in kept for d in year)


QUADRATS = """transect,year,quadrat,depth_m,count
    A,2001,1,2,8 A,2001,2,6,4 A,2001,3,15,40 A,2005,1,2,8 A,2005,2,6,4
    B,2001,1,1,4 B,2005,1,9,0"""


def test_diving_deeper_in_one_year_is_no_change_but_counts_towards_density(survey):
    found = survey(QUADRATS, length_m=5)
    assert found["change"][["transects", "change_per_m"]].values.tolist() == [[1, 0]]
    assert found["density"]["density_per_m"].tolist() == [7, 1.5]
    assert "no depths were surveyed in every year on transect B" in " ".join(found.warnings)
    assert survey(QUADRATS, length_m=5, trim=False)["change"]["change_per_m"].item() == -5.5


def test_quadrats_without_depths_are_compared_whole_and_it_is_said(survey):
    found = survey(QUADRATS.replace("depth_m", "gauge"), length_m=5)
    assert found["change"]["change_per_m"].item() == -5.5
    assert "--column depth_m=YOURS" in " ".join(found.warnings)


def test_a_blank_depth_names_the_way_out(survey):
    with pytest.raises(InputError, match=r"'depth_m', row 4 .*--no-trim"):
        survey(QUADRATS.replace(",15,", ",,"), length_m=5)
