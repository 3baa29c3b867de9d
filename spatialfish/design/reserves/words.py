"""A reserve design's answer in plain words."""

from collections.abc import Mapping

import pandas as pd

from spatialfish.design.reserves.baselines import BASELINES, median_of
from spatialfish.design.reserves.trial import DESIGNED, NO_RESERVES, Trial
from spatialfish.design.scores import Score, measure_weights, readable_scores, weight_words
from spatialfish.results.headline import rounded


def answer(trial: Trial, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Short paragraphs, of which the first can stand alone."""
    reserves, classes = tables["by_reserve"], tables["representation"]
    share = classes["coast_fraction"] @ classes["closed_fraction"]
    lengths = dict.fromkeys(rounded(reserves["length_km"].agg(end)) for end in ("min", "max"))
    some = "One reserve" if len(reserves) == 1 else f"{len(reserves):,} reserves"
    paragraphs = [
        f"{some} of {' to '.join(lengths)} km, on {share:.1%} of the coast, with "
        f"{reserves['stock_fraction'].sum():.0%} of its unfished stock."
    ]
    if not trial.proof:
        return [*paragraphs, "This is the best network so far. It has not been proved."]
    for fishing, scores in trial.scores.items():
        words = (
            trial.fishing.words if fishing == trial.fishing.name else f"the strategy '{fishing}'"
        )
        paragraphs.append(f"Under {words}, {_outcome(scores)} {_standing(scores, trial.weight)}")
    chosen = f"The network is the best of {trial.candidates:,} candidates in simulation. "
    return [*paragraphs, chosen * (trial.candidates > 1) + trial.bench.proof_words()]


def overview(trial: Trial, by_reserve: pd.DataFrame) -> pd.DataFrame:
    if trial.proof:
        table = readable_scores(trial.proof, DESIGNED, trial.weight)
        return table.drop(columns=["Catch CV", "Years shut", "Meets objectives"])
    return readable_reserves(by_reserve)


def readable_reserves(by_reserve: pd.DataFrame) -> pd.DataFrame:
    def per_cent(column: str) -> pd.Series:
        return by_reserve[column].map("{:.0%}".format)

    return pd.DataFrame(
        {
            "Reserve": by_reserve["reserve"],
            "Areas": by_reserve["areas"],
            "Length (km)": by_reserve["length_km"].map(rounded),
            "Mostly": by_reserve["main_exposure"].str.replace("_", "\N{NO-BREAK SPACE}"),
            "Stock": by_reserve["stock_kg"].map(weight_words),
            "Catch displaced": by_reserve["displaced_catch_fraction"].map("{:.1%}".format),
            "Larvae kept": per_cent("larvae_kept_fraction"),
            "Larvae exported": per_cent("larvae_exported_fraction"),
            "How often chosen": per_cent("frequency").mask(by_reserve["locked_in"], "locked in"),
        }
    )


def _outcome(scores: Mapping[str, Score]) -> str:
    own = scores[DESIGNED]
    words = f"it lands {own.words()}"
    if NO_RESERVES not in scores:
        return f"{words}."
    return f"{words}. With no reserves that would be {scores[NO_RESERVES].words()}."


def _standing(scores: Mapping[str, Score], weight: float) -> str:
    own = scores[DESIGNED]
    catch, spawning, both = (
        own.margin_over(median_of(scores, each), each) for each in measure_weights(weight).values()
    )
    better = [name for name in BASELINES if scores[name].dominates(own)]
    verdict = "None of them is better on both."
    if better:
        verdict = f"It is beaten on both by: {', '.join(better)}."
    return (
        f"Against the median of three simpler networks of the same size, catch is {catch}, "
        f"spawning biomass {spawning}, and the score that combines them {both}. {verdict}"
    )
