import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from spatialfish.field_data.patterns.axis import depths, dissolve, within

INTERVALS = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=8).map(
    lambda pairs: pd.DataFrame(
        [(low, low + length) for low, length in pairs], columns=["low", "high"], dtype=int
    )
)


def cover(intervals, weight=None):
    cells = np.zeros(40, int)
    for row in intervals.itertuples():
        cells[row.low : row.high] += getattr(row, weight) if weight else 1
    return cells.tolist()


@given(INTERVALS, INTERVALS)
def test_sets_of_intervals_agree_with_counting_cells(some, others):
    assert cover(dissolve(some)) == np.sign(cover(some)).tolist()
    assert cover(depths(some), "depth") == cover(some)
    assert cover(within(some, dissolve(others))) == (cover(some) * np.sign(cover(others))).tolist()
