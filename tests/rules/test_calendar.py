import numpy as np
import pytest

import spatialfish
from spatialfish.errors import InputWarning
from spatialfish.rules.calendar import balance_first_years
from tests import small


def opened_years(opening, *changes):
    """For each of four units."""
    keys = {"years": 9, "strategy.1.units": {"count": 4}, "strategy.1.opening": opening}
    opened = spatialfish.run(small.document(keys, *changes)).dataset["unit_open"][0, 0]
    return [opened["year"][unit > 0].to_numpy().tolist() for unit in opened.T]


def test_equal_units_take_turns_in_order():
    years = opened_years({"rule": "rotation", "period": 3})
    assert years == [[1, 4, 7], [2, 5, 8], [3, 6, 9], [1, 4, 7]]


def test_first_years_may_be_dates_and_may_lie_before_the_run():
    first_years = {"1": 2032, "2": 2028, "3": 1, "4": 2036}
    opening = {"rule": "rotation", "period": 4, "first_years": first_years}
    years = opened_years(opening, {"start_year": 2030})
    assert years == [[2032, 2036], [2032, 2036], [2030, 2034, 2038], [2036]]


def test_a_first_year_after_the_end_is_warned_of():
    with pytest.warns(InputWarning, match="unit 2 is after the run ends"):
        years = opened_years({"rule": "rotation", "period": 2, "first_years": {"2": 2030}})
    assert years[1] == []


def test_turns_even_out_the_shore_around_those_that_are_given():
    size = np.array([6.0, 1, 2, 3, 4, 2])
    first_year = balance_first_years(size, 3, np.array([2, 0, 0, 0, 0, 0]))
    assert first_year[0] == 2
    assert np.bincount(first_year - 1, size).tolist() == [6, 6, 6]


READY = {"rule": "when-ready", "min_density_per_m": 1}
ADJUST = {"rule": "then-adjust", "min_density_per_m": 1}


def units_file(folder, first_years):
    rows = [f"{segment},{segment // 5 + 1},{first_years[segment // 5]}" for segment in range(20)]
    (folder / "units.csv").write_text("\n".join(["segment_id,unit,first_year", *rows]))
    return {"strategy.1.units": {"file": folder / "units.csv"}, "start_year": 2030}


@pytest.mark.parametrize("opening", [READY, ADJUST])
def test_adaptive_openings_start_in_the_years_of_a_units_file(opening, tmp_path):
    years = opened_years(opening, units_file(tmp_path, [3, 1, 2034, 2025]))
    assert [own[0] for own in years] == [2032, 2030, 2034, 2030]


def test_a_stagger_that_overrules_the_file_says_so(tmp_path):
    with pytest.warns(InputWarning, match="stagger_years replaces the first_year"):
        years = opened_years(READY | {"stagger_years": 2}, units_file(tmp_path, [3, 1, 1, 1]))
    assert [own[0] for own in years] == [2030, 2031, 2030, 2031]


def test_a_count_past_a_short_run_is_not_taken_for_a_date(tmp_path):
    with pytest.warns(InputWarning, match="unit 4 is after the run ends"):
        years = opened_years(READY, units_file(tmp_path, [1, 2, 3, 4]), {"years": 3})
    assert years[3] == []


def test_turns_survive_a_history_that_fished_every_unit():
    history = {"history": [{"years": 3, "local_harvest_rate": 0.05}]}
    years = opened_years(ADJUST | {"stagger_years": 4}, history)
    assert years == [[1, 5, 9], [2, 6], [3, 7], [4, 8]]
