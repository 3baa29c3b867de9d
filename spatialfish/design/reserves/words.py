"""A reserve design's answer in plain words."""

from collections.abc import Mapping

import pandas as pd

from spatialfish.design.reserves.baselines import BASELINES
from spatialfish.design.reserves.trial import DESIGNED, NO_RESERVES, Trial
from spatialfish.design.scores import Score, readable_scores
from spatialfish.results.caveats import caveat_sentence
from spatialfish.wording import joined, quoted, rounded, weight_text


def answer(trial: Trial, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Sentences, of which the first can stand alone."""
    reserves, classes = tables["by_reserve"], tables["representation"]
    share = classes["coast_fraction"] @ classes["closed_fraction"]
    lengths = dict.fromkeys(rounded(reserves["length_km"].agg(end)) for end in ("min", "max"))
    some = "One reserve" if len(reserves) == 1 else f"{len(reserves):,} reserves"
    verdict = ""
    if any(margin.change < 0 and not margin.is_tie for margin in trial.equal_stock.values()):
        verdict = ": insurance against heavy fishing, but a simpler plan lands more at equal stock"
    paragraphs = [
        f"{some} of {' to '.join(lengths)} km, on {share:.1%} of the coast, with "
        f"{reserves['stock_fraction'].sum():.0%} of its unfished stock{verdict}."
    ]
    if not trial.proof:
        return [*paragraphs, "This is the best network so far. It has not been proved."]
    outcomes = [f"Under {trial.fishing.words} it lands {_outcome(trial.proof)}"]
    for fishing, scores in trial.scores.items():
        if fishing != trial.fishing.name:
            outcomes.append(f"under the strategy {quoted(fishing)}, {_outcome(scores)}")
    comparison = _at_equal_stock(trial)
    return [*paragraphs, f"{'; '.join(outcomes)}.", comparison, *caveat_sentence(trial.caveats)]


def overview(trial: Trial, by_reserve: pd.DataFrame) -> pd.DataFrame:
    if trial.proof:
        table = readable_scores(trial.proof, DESIGNED, trial.equal_stock)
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
            "Stock": by_reserve["stock_kg"].map(weight_text),
            "Catch displaced": by_reserve["displaced_catch_fraction"].map("{:.1%}".format),
            "Larvae kept": per_cent("larvae_kept_fraction"),
            "Larvae exported": per_cent("larvae_exported_fraction"),
            "How often chosen": per_cent("frequency").mask(by_reserve["locked_in"], "locked in"),
        }
    )


def _outcome(scores: Mapping[str, Score]) -> str:
    if NO_RESERVES not in scores:
        return scores[DESIGNED].words()
    none = scores[NO_RESERVES]
    return (
        f"{scores[DESIGNED].words()}, against {weight_text(none.catch_kg.mean())} and "
        f"{none.spawning_fraction.mean():.0%} with no reserves"
    )


def _at_equal_stock(trial: Trial) -> str:
    gains, parts = trial.equal_stock, []
    if simpler := [name for name in BASELINES if name in gains]:
        best = min(simpler, key=lambda name: gains[name].change)
        parts.append(f"{gains[best].words()} the best simpler network ({best})")
    if NO_RESERVES in gains:
        parts.append(f"{gains[NO_RESERVES].words()} no reserves with lighter fishing")
    if not parts:
        return (
            "The other networks could not be brought to its spawning biomass, so it is not shown "
            "to be better; to compare them fairly, use spatialfish tune on scenario.toml."
        )
    return f"At equal spawning biomass it lands {joined(parts)}."
