import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

from spatialfish.report.colouring import (
    Classes,
    Values,
    exposure_classes,
    grey_meanings,
    on_one_scale,
    ramp_colours,
    scale_ticks,
)

# Machado, Oliveira and Fernandes (2009), at full severity, in linear RGB.
PROTAN = [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]]
DEUTAN = [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]


def test_values_span_the_ramp_and_only_a_named_zero_is_grey():
    values = [0, 5, 10, 99, np.nan]
    assert Values(values, "", limits=(0, 10)).codes().tolist() == [0, 20, 39, 39, -1]
    unfished = Values(values, "", limits=(0, 10), zero="Not fished")
    assert unfished.codes().tolist() == [-1, 20, 39, 39, -1]
    assert grey_meanings([unfished]) == "Not fished / No value"


def test_an_outlier_does_not_flatten_the_scale_and_the_legend_owns_up_to_it():
    scale = Values(np.r_[np.linspace(1, 9.5, 500), 1e6], "")
    assert scale.span == (0, 10)
    assert [text for _, text in scale_ticks(scale, [scale])] == ["0", "2", "4", "6", "8", "≥10"]


@pytest.mark.parametrize("values", [[0, 0], [np.nan], [np.inf, 1], [-3, -3], [1e-12]])
def test_any_numbers_get_a_scale(values):
    low, high = Values(values, "").span
    assert -np.inf < low < high < np.inf


def test_change_is_centred_on_zero():
    assert Values([-1, 4], "", "change").span == (-4, 4)


def test_a_colour_means_the_same_wherever_the_label_does():
    small, large, other = on_one_scale([Values([1], "a"), Values([10], "a"), Values([1], "b")])
    assert (small.span, large.span, other.span) == ((0, 10), (0, 10), (0, 1))
    first, second = on_one_scale([Classes(["x", "y"], "a"), Classes(["z", "y"], "a")])
    assert (first.codes().tolist(), second.codes().tolist()) == ([0, 1], [2, 1])


@pytest.mark.parametrize("blank", [None, "", np.nan, pd.NA])
def test_a_blank_class_is_grey(blank):
    assert Classes(["007", blank, "7"], "").codes().tolist() == [0, -1, 1]


def test_exposure_keeps_its_colours_when_classes_are_absent():
    assert exposure_classes(["very_exposed", "protected"]).codes().tolist() == [5, 1]


@pytest.mark.parametrize("eye", [PROTAN, DEUTAN])
@pytest.mark.parametrize("ramp", ["amount", "heat", "health", "change"])
def test_colour_blind_readers_can_tell_the_quarters_of_a_ramp_apart(ramp, eye):
    linear = np.array([to_rgb(each) for each in ramp_colours(ramp, 5)]) ** 2.2
    seen = np.clip(linear @ np.transpose(eye), 0, 1) ** (1 / 2.2)
    gaps = np.linalg.norm(seen[:, None] - seen, axis=2)[np.triu_indices(5, 1)]
    assert gaps.min() > 0.15
