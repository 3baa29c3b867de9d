"""A sweep's written answer, its overview table, and the sentences of its page."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from spatialfish.design.sweeps.ranking import Ranking
from spatialfish.errors import listed
from spatialfish.results.answer import Contest
from spatialfish.wording import joined, names, quoted

_MOST_FLIPS = 3


def answer(
    ranking: Ranking, tables: Mapping[str, pd.DataFrame], contests: Sequence[Contest | None]
) -> list[str]:
    """The answer's sentences, headline first. Only a ranking by catch has ``contests``."""
    if len(ranking.names) == 1:
        met = f"meets the objectives in {ranking.meets.sum():,} of {len(ranking.best):,} cases"
        return [f"{quoted(ranking.names[0])} {met}.", what_matters(ranking, tables["importance"])]
    sentences = [_headline(ranking, contests), _most_robust_words(ranking, tables)]
    if traded := [each for each in contests if each and each.rival]:
        sentences.insert(
            1,
            f"In {_cases(len(traded), len(contests))} the most catch comes with less spawning "
            "biomass than a rival leaves, so it is not shown to be better: to compare them at "
            "equal risk, use spatialfish tune.",
        )
    return sentences


def method_text(ranking: Ranking, aims: Iterable[str]) -> str:
    return (
        f"In each case, strategies that meet the objectives ({listed(dict.fromkeys(aims))}) rank "
        f"first, in order of {ranking.quantity.name.lower()}. {_monte_carlo_words(ranking)}"
    )


def readable_strategies(ranking: Ranking, strategies: pd.DataFrame) -> pd.DataFrame:
    """The table of strategies, formatted for display."""
    number = ranking.quantity.number
    return pd.DataFrame(
        {
            "Strategy": strategies["strategy"],
            "Cases first": strategies["cases_best"],
            "Cases meeting objectives": strategies["cases_meeting_objectives"],
            ranking.quantity.label: strategies["mean"].map(number),
            "In the worst case": strategies["worst"].map(number),
            "Greatest regret": strategies["max_regret_fraction"].map("{:.1%}".format),
            "Lowest spawning biomass": strategies["lowest_spawning_fraction"].map("{:.0%}".format),
        }
    )


def _cases(count: int, of: int) -> str:
    return f"all {of:,} cases" if count == of else f"{count:,} of {of:,} cases"


def _headline(ranking: Ranking, contests: Sequence[Contest | None]) -> str:
    cases, by_catch = len(ranking.best), any(contests)
    outcomes: Counter[tuple[str, ...]] = Counter()
    for case, contest in enumerate(contests):
        leaders = contest.ties if contest else [ranking.names[each] for each in ranking.ties(case)]
        outcomes[tuple(leaders) if ranking.meets[case].any() else ()] += 1
    leads = "lands the most" if by_catch else f"does best on {ranking.quantity.name.lower()}"

    def outcome(leaders: tuple[str, ...]) -> str:
        if not leaders:
            return "no strategy meets the objectives"
        return f"{names(leaders)} {leads if len(leaders) == 1 else 'tie'}"

    if len(outcomes) == 1:
        (always,) = outcomes
        among = "Of the strategies that meet the objectives, " if always else "As they stand, "
        return f"{among}{outcome(always)} in all {cases:,} cases."
    parts = [f"{outcome(leaders)} in {count:,}" for leaders, count in outcomes.most_common()]
    return f"The answer depends on the assumptions: of {cases:,} cases, {joined(parts)}."


def _most_robust_words(ranking: Ranking, tables: Mapping[str, pd.DataFrame]) -> str:
    own, first = tables["strategies"].iloc[ranking.most_robust], tables["importance"].iloc[0]
    regret, met = own["max_regret_fraction"], own["cases_meeting_objectives"]
    behind = f"is never more than {regret:.1%} behind" if regret else "is never behind"
    several = len(tables["importance"]) > 1 and bool(first["choice"] > 0)
    return (
        f"Within the scenario's years the most robust choice is {quoted(own['strategy'])}, which "
        f"meets the objectives in {_cases(met, len(ranking.best))} and {behind} the leader"
        f"{f'; {first.key} matters most to the gaps between strategies' * several}."
    )


def flips_text(flips: pd.DataFrame) -> str:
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


def what_matters(ranking: Ranking, importance: pd.DataFrame) -> str:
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
        means = ranking.means(ranking.measure)[:, ranking.most_robust]
        words = ranking.quantity.words
        return (
            f"Over the values of {shares.index[0]}, the {measure} of "
            f"'{ranking.names[ranking.most_robust]}' runs from {words(means.min())} to "
            f"{words(means.max())}."
        )
    explained: dict[str, list[str]] = {}
    for column, subject in targets.items():
        if shares[column].any():
            share = f"{shares[column].max():.0%} of the variation in {subject}"
            explained.setdefault(shares[column].idxmax(), []).append(share)
    parts = [f"{key} explains {', and '.join(each)}" for key, each in explained.items()]
    return f"What matters most: {'; '.join(parts)}."


def _monte_carlo_words(ranking: Ranking) -> str:
    replicates = ranking.measures.sizes["replicate"]
    if replicates == 1:
        return "With one replicate, a real difference can't be told from Monte Carlo error."
    shared = f"Each case has {replicates:,} replicates, with common random numbers."
    if len(ranking.names) == 1:
        return shared
    return (
        f"{shared} The top strategy leads by more than Monte Carlo error in "
        f"{ranking.lead_is_clear.sum():,} of {len(ranking.best):,} cases."
    )
