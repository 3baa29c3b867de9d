import math

import pytest

from spatialfish.errors import InputError
from spatialfish.scenario.shipped import shipped_scenarios
from spatialfish.studies.catalogue import find_study, study_names
from spatialfish.studies.study import Row


@pytest.mark.parametrize("given", ["humble-2005", "Humble 2005", "hum", "sea_cucumber"])
def test_a_study_is_found_by_name_topic_or_prefix(given):
    assert find_study(given) == "humble-2005"


def test_a_name_that_fits_several_studies_or_none_is_refused():
    with pytest.raises(InputError, match=r"could be any of myers-2000, humble-2005"):
        find_study("sea")
    with pytest.raises(InputError, match="Did you mean 'myers-2000'"):
        find_study("meyers-2000")


def test_every_study_ships_its_scenarios():
    assert set(study_names()) <= {name.partition("/")[0] for name in shipped_scenarios()}


@pytest.mark.parametrize(
    ("published", "simulated", "agrees"),
    [(0.48, 0.46, True), (0.48, 0.459, False), (0.48, math.nan, False), (math.nan, 0.46, None)],
)
def test_a_row_agrees_up_to_its_tolerance(published, simulated, agrees):
    assert Row("rate", published, simulated, 0.02).agrees is agrees
