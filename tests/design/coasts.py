"""Small coasts to design on."""

import numpy as np
import pandas as pd

from tests.small import PATCHY, document

NOISY = {"species.recruitment_sigma": 0.5}
SHORE = {"coast.straight_km": 60, "larvae.mean_distance_km": 3, **PATCHY}
QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.05}}


def shore(*changes):
    """120 patchy segments in a line, with ids from 0."""
    return document(SHORE, *changes)


def row_of_sites(folder, count, *changes, **columns):
    """Points 1 km apart from west to east, with 1 km of shore each and ids from 1."""
    table = {"id": np.arange(1, count + 1), "lon": -129 + 0.015 * np.arange(count), "lat": 53.0}
    pd.DataFrame(table | columns).to_csv(folder / "sites.csv", index=False)
    patches = {"file": folder / "sites.csv", "id": "id", "length_m": 1000}
    keys = {"coast": {"patches": patches}}
    if "density_per_m" in columns:
        keys["habitat"] = {}
    return document(keys, *changes)


def runs(labels):
    """The length of each run of equal labels, with its label."""
    labels = np.asarray(labels)
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    return list(zip(labels[starts].tolist(), np.diff(np.r_[starts, len(labels)]), strict=True))


def interrupting(function, after):
    """The function, with Ctrl-C pressed once it has been called this many times."""
    calls = iter(range(after))

    def interrupted(*arguments, **options):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return function(*arguments, **options)

    return interrupted
