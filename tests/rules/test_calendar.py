import numpy as np
import pytest

import spatialfish
from spatialfish.errors import InputWarning
from spatialfish.rules.calendar import even_turns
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
    first_year = even_turns(size, 3, np.array([2, 0, 0, 0, 0, 0]))
    assert first_year[0] == 2
    assert np.bincount(first_year - 1, size).tolist() == [6, 6, 6]
