import tempfile
import warnings
from pathlib import Path

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spatialfish.errors import InputWarning
from spatialfish.field_data.surveys.analysis import analyse_survey

KEYS = st.tuples(*map(st.sampled_from, ("ab", "XYZ", (2001, 2002), (1, 2))))
VALUES = st.tuples(st.sampled_from((0, 0, 3, 40)), st.integers(1, 3), st.sampled_from((None, 2, 3)))
NAMES = ["area", "transect", "year", "quadrat", "count", "depth_m", "mean_mass_g"]


@settings(max_examples=15)
@given(st.dictionaries(KEYS, VALUES, min_size=1))
@example({("a", "X", 2001, 1): (1, 1, None), ("a", "X", 2002, 1): (1, 3, None)})
def test_any_ragged_survey_is_analysed_and_no_animal_is_lost(quadrats):
    rows = pd.DataFrame([(*key, *values) for key, values in quadrats.items()], columns=NAMES)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        rows.to_csv(path := Path(folder) / "quadrats.csv", index=False)
        density = analyse_survey(path, length_m=5, controls=[rows["area"][0]])["density"]
    assert (4 * density["density_per_m"] * density["transects"]).sum().round() == rows[
        "count"
    ].sum()
