"""A history's patterns in plain words."""

from collections.abc import Iterator, Mapping

import numpy as np

from spatialfish.analysis.patterns.disclosure import Disclosure
from spatialfish.analysis.patterns.history import History
from spatialfish.analysis.patterns.placing import Placed
from spatialfish.analysis.patterns.tables import Run


def answer(shown: Mapping[Run, Disclosure], placed: Placed) -> list[str]:
    """Of the first history, where a simulated logbook holds several."""
    run, first = next(iter(shown.items()))
    sentences = list(_findings(first.history))
    left_out, counted = len(placed.unplaced), placed.pieces["dive"].nunique()
    sentences.append(
        f"Of {counted + left_out:,} dives, {left_out:,} could not be placed and are left out."
        if left_out
        else f"Every dive was placed on the shore ({counted:,} in all)."
    )
    if first.hides:
        sentences.append(
            f"Shore and areas fished by fewer than {first.min_vessels} vessels are hidden, but "
            "count in the totals."
        )
    if len(shown) > 1:
        which = ", ".join(f"{label} '{name}'" for label, name in run)
        sentences.append(
            f"These figures and the maps are of {which}. The files hold all {len(shown):,} runs."
        )
    return sentences


def _findings(history: History) -> Iterator[str]:
    patterns, years = history.patterns(), history.yearly["year"]
    open_km, ever_km = history.exposure["open_km"].sum(), history.revisits["km"].sum()
    share = (
        f"{np.nan_to_num(patterns['shore_fished_fraction']):.1%} of {_km(open_km)} of open shore"
    )
    first = years.min() if years.min() >= 1000 else f"year {years.min()}"
    if len(years) == 1:
        yield f"In {first} the fleet fished {share}."
    else:
        yield f"From {first} to {years.max()} the fleet fished {share} in an average year."
        once = history.revisits.iloc[0]
        yield (
            f"Of the {_km(ever_km)} ever fished, {once['share']:.0%} was fished in just one year; "
            f"choosing at random would give {once['share_if_random']:.0%}."
        )
    yield f"Shore that was fished in a year was dived {patterns['overlap_ratio']:.1f} times over."
    if patterns["km_per_tonne"] > 0:
        yield f"Each tonne took {_km(patterns['km_per_tonne'])} of shore."
    if (never := patterns.get("dense_never_fished")) is not None:
        yield f"Of the densest tenth of the shore, {never:.0%} was never fished."
    if history.closed.any():
        yield f"Dives on closed shore: {history.in_closures['dive'].nunique():,}."


def _km(km: float) -> str:
    return f"{km:,.0f} km" if km >= 100 else f"{km:.3g} km"
