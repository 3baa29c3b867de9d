"""A sweep's answer in plain words."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from spatialfish.design.sweeps.ranking import Ranking
from spatialfish.errors import listed

_MOST_FLIPS = 3


def answer(
    ranking: Ranking, tables: Mapping[str, pd.DataFrame], objectives: Iterable[str]
) -> list[str]:
    """Short paragraphs, of which the first can stand alone."""
    terms = (
        f"Best means meeting the objectives ({listed(dict.fromkeys(objectives))}), and then doing "
        f"best on {ranking.quantity.name.lower()}."
    )
    paragraphs = [_headline(ranking), f"{terms} {_safest(ranking, tables['strategies'])}"]
    if len(ranking.names) > 1:
        paragraphs.append(_flips(tables["flips"]))
    return [*paragraphs, _what_matters(ranking, tables["importance"]), _sureness(ranking)]


def readable(ranking: Ranking, strategies: pd.DataFrame) -> pd.DataFrame:
    """The table of strategies, for people."""
    number = ranking.quantity.number
    return pd.DataFrame(
        {
            "Strategy": strategies["strategy"],
            "Cases best": strategies["cases_best"],
            "Cases meeting objectives": strategies["cases_meeting_objectives"],
            ranking.quantity.label: strategies["mean"].map(number),
            "In the worst case": strategies["worst"].map(number),
            "Greatest regret": strategies["max_regret_fraction"].map("{:.1%}".format),
            "Lowest spawning biomass": strategies["lowest_spawning_fraction"].map("{:.0%}".format),
        }
    )


def _headline(ranking: Ranking) -> str:
    cases, wins = len(ranking.best), (ranking.ranks == 1).sum(axis=0)
    if len(ranking.names) == 1:
        met = ranking.meets.sum()
        return f"'{ranking.names[0]}' meets the objectives in {met:,} of {cases:,} cases."
    if len(always := np.flatnonzero(wins == cases)):
        names = " and ".join(f"'{ranking.names[each]}'" for each in always)
        verb = "stays best" if len(always) == 1 else "tie for best"
        return f"{names} {verb} in all {cases:,} cases."
    order = [each for each in np.argsort(-wins, kind="stable") if wins[each]]
    shares = ", ".join(f"'{ranking.names[each]}' in {wins[each]:,}" for each in order)
    return f"The best strategy depends on the assumptions. Of {cases:,} cases, it is {shares}."


def _safest(ranking: Ranking, strategies: pd.DataFrame) -> str:
    quantity = ranking.quantity
    own, measure = strategies.iloc[ranking.safest], quantity.name.lower()
    worst = (
        f"Its worst {measure} is {quantity.words(own['worst'])}, at {own['worst_case_assumes']}."
    )
    if len(ranking.names) == 1:
        return worst
    unmet = (~ranking.meets.any(axis=1)).sum()
    regret = own["max_regret_fraction"]
    behind = f"is never more than {regret:.1%} behind" if regret else "is never behind"
    return (
        f"The safest choice is '{own['strategy']}': it meets the objectives in "
        f"{own['cases_meeting_objectives']:,} of {len(ranking.best):,} cases, and {behind} the "
        f"best on that measure. {worst}"
        + (f" In {unmet:,} of the cases, no strategy meets the objectives." if unmet else "")
    )


def _flips(flips: pd.DataFrame) -> str:
    if flips.empty:
        return "No two strategies ever change places."
    clear = flips[flips["is_clear"]]
    sentences = [
        f"'{flip['strategy']}' is ahead of '{flip['rival']}' with {flip['key']} up to "
        f"{flip['up_to']}, and behind it from {flip['from']}"
        + (
            "."
            if flip["cases_explained"] == flip["cases"]
            else f" (true of {flip['cases_explained']:,} of {flip['cases']:,} cases)."
        )
        for flip in clear.head(_MOST_FLIPS).to_dict("records")
    ]
    if len(clear) > _MOST_FLIPS:
        sentences.append(f"flips.csv has {len(clear) - _MOST_FLIPS} more.")
    if unclear := len(flips) - len(clear):
        pairs = "1 pair changes" if unclear == 1 else f"{unclear} pairs change"
        sentences.append(f"{pairs} places by no more than Monte Carlo error.")
    return " ".join(sentences)


def _what_matters(ranking: Ranking, importance: pd.DataFrame) -> str:
    shares = importance.set_index("key")
    if not shares.to_numpy().any():
        return "None of the keys alone explains any of the variation between cases."
    measure = ranking.quantity.name.lower()
    targets = {
        "choice": "the gaps between strategies",
        "outcome": measure,
        "spawning": "spawning biomass",
    }
    if len(shares) == 1:
        means = ranking.means(ranking.measure)[:, ranking.safest]
        words = ranking.quantity.words
        return (
            f"Over the values of {shares.index[0]}, the {measure} of "
            f"'{ranking.names[ranking.safest]}' runs from {words(means.min())} to "
            f"{words(means.max())}."
        )
    explained: dict[str, list[str]] = {}
    for column, subject in targets.items():
        if shares[column].any():
            share = f"{shares[column].max():.0%} of the variation in {subject}"
            explained.setdefault(shares[column].idxmax(), []).append(share)
    parts = [f"{key} explains {', and '.join(each)}" for key, each in explained.items()]
    return f"What matters most: {'; '.join(parts)}."


def _sureness(ranking: Ranking) -> str:
    replicates = ranking.measures.sizes["replicate"]
    if replicates == 1:
        return "With one replicate there is no telling a real difference from chance."
    shared = f"Each case has {replicates:,} replicates, with the same good and bad years."
    if len(ranking.names) == 1:
        return shared
    return (
        f"{shared} The best strategy leads by more than Monte Carlo error in "
        f"{ranking.lead_is_clear.sum():,} of {len(ranking.best):,} cases."
    )
