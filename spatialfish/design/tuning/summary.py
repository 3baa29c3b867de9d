"""The written answer of ``tune``, and its overview table."""

from collections.abc import Iterator

import pandas as pd

from spatialfish.design.tuning.stages import Tuner
from spatialfish.results.answer import aims_text, objective_text, windfall_caveats
from spatialfish.results.caveats import Caveat, caveat_sentence
from spatialfish.results.measures import MEASURES
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import details
from spatialfish.wording import joined, names, percent, quoted, weight_text

_LEAST_GAP = 0.01  # a smaller gain could be due to the search's tolerance
_CATCH = "long_run_catch_kg"


def answer(tuner: Tuner) -> list[str]:
    """The answer's sentences. The first is a headline that can stand alone."""
    settings = [f"{_setting(tuner, name)} for {quoted(name)}" for name in tuner.searches]
    keys = {axis.key for search in tuner.searches.values() for axis in search.axes}
    if len(keys) == 1:  # so name it once
        settings[1:] = [each.partition(" = ")[2] for each in settings[1:]]
    return [
        _headline(tuner),
        f"That is with {joined(settings)}.",
        _objectives_sentence(tuner),
        *caveat_sentence(caveats(tuner)),
    ]


def overview(tuner: Tuner) -> pd.DataFrame:
    results, quantity = tuner.results, _quantity(tuner)
    baseline = details(results).baseline
    baseline = baseline if baseline in tuner.searches else next(iter(tuner.searches))

    def row(name: str) -> dict[str, str]:
        goal, own = _hardest(tuner.objectives, name), results.measures.sel(strategy=name).mean()
        is_fair = all(
            tuner.meets(n) and not tuner.searches[n].is_cut_short for n in (name, baseline)
        )
        gain = tuner.gain(name, baseline).words("%") if is_fair else "-"
        cells = {
            "Strategy": name,
            "Tuned": _setting(tuner, name),
            quantity.label: quantity.number(tuner.mean(name)),
            "Gain at equal risk": "baseline" if name == baseline else gain,
            "Spawning biomass": f"{own['long_run_spawning_fraction'].item():.0%}",
            "Lowest in any unit": f"{own['worst_unit_spawning_fraction'].item():.0%}",
            "Futures that meet it": _share(goal, tuner.replicates),
        }
        if (shared := tuner.with_shared_years) is not None:
            cells["If years are shared"] = percent(_hardest(shared, name)["achieved"])
        return cells

    return pd.DataFrame(map(row, tuner.searches))


def caveats(tuner: Tuner) -> list[Caveat]:
    return [
        *details(tuner.results).caveats,
        *_shared_years(tuner),
        *windfall_caveats(details(tuner.results), tuner.searches),
    ]


def _headline(tuner: Tuner) -> str:
    quantity, searches = _quantity(tuner), tuner.searches
    if not (viable := [name for name in searches if tuner.meets(name)]):
        return "No strategy can meet the objectives at any value that was tried."
    sign = 1 if MEASURES[tuner.measure].higher_is_better else -1
    leader = max(
        viable, key=lambda name: (tuner.gain(name, viable[0]).mean, sign * tuner.mean(name))
    )

    def gives(name: str) -> str:
        if tuner.measure == _CATCH:
            return f"{weight_text(tuner.mean(name))} a year"
        return f"{quantity.words(tuner.mean(name))} ({quantity.name.lower()})"

    if len(viable) == 1:
        only = "is the only strategy that can meet" if len(searches) > 1 else "can meet"
        return f"{quoted(leader)} {only} the objectives, and then gives {gives(leader)}."
    if short := [name for name in viable if searches[name].is_cut_short]:
        return (
            f"{quoted(leader)} gives {gives(leader)}, but is not shown to be better, since "
            f"{names(short)} stopped short of the risk that the objectives allow."
        )
    is_bound = all(searches[name].binding is not None for name in viable)
    opening = "At equal risk" if is_bound else "Each at its best within the objectives"
    gains = {name: tuner.gain(leader, name) for name in viable}
    ties = [name for name in viable if not gains[name].exceeds(_LEAST_GAP)]
    behind = [
        f"{abs(tuner.gain(name, leader).mean):.0%} for {quoted(name)}"
        for name in viable
        if name not in ties
    ]
    loss = f", against a loss of {joined(behind)}" if behind else ""
    if len(ties) > 1:
        return f"{opening}, {names(ties)} tie, at about {gives(ties[0])}{loss}."
    return f"{opening}, {quoted(leader)} does best, with {gives(leader)}{loss}."


def _objectives_sentence(tuner: Tuner) -> str:
    """How often the objectives were met in validation, and which are out of reach or never bind."""
    results, searches = tuner.results, tuner.searches
    shares = sorted(_hardest(tuner.objectives, n)["achieved"] for n in searches if tuner.meets(n))
    clauses = [f"The aim is {aims_text(details(results))}"]
    if shares and tuner.replicates > 1:
        span = " to ".join(dict.fromkeys(map(percent, (shares[0], shares[-1]))))
        clauses[0] += f", and on {tuner.replicates:,} fresh ones it was met in {span}"
    if unmet := [name for name, each in searches.items() if not (each.meets or tuner.meets(name))]:
        clauses.append(f"{names(unmet)} can't meet it, and the value given is the nearest miss")
    if lucky := [name for name, each in searches.items() if each.meets and not tuner.meets(name)]:
        clauses.append(f"{names(lucky)} fell short on fresh futures, so use a more cautious value")
    free: dict[str, list[str]] = {}
    for name, search in searches.items():
        if search.meets and search.binding is None:
            reason = "fishing harder gains nothing"
            if search.fleet_binds:
                reason = "a larger quota would go uncaught"
            elif search.is_at_end:
                reason = "the range that was searched ends first"
            free.setdefault(reason, []).append(name)
    clauses += [f"it never binds for {names(some)}, as {why}" for why, some in free.items()]
    bound = {each.binding for each in searches.values()} - {None}
    goals = results.objectives.head(len(details(results).goals)).itertuples()
    if bound and (
        non_binding := [objective_text(details(results), g) for g in goals if g.Index not in bound]
    ):
        clauses.append(f"{joined(non_binding)} never binds")
    return f"{'; '.join(clauses)}."


def _shared_years(tuner: Tuner) -> Iterator[Caveat]:
    if (shared := tuner.with_shared_years) is None:
        return
    worse = [
        _hardest(shared, name)["achieved"]
        for name in tuner.searches
        if tuner.meets(name) and not _hardest(shared, name)["meets"]
    ]
    if worse:
        span = " to ".join(dict.fromkeys(map(percent, (min(worse), max(worse)))))
        km = tuner.scenario.settings.species.recruitment_correlation_km
        yield Caveat(
            "shared years",
            None,
            f"the risk rests on good and bad years reaching about {km:g} km, and if the whole "
            f"coast shares them the aim is met in only {span} of futures",
            "Unless you know how far they reach, also tune with "
            "--set species.recruitment_correlation_km=inf.",
        )


def _setting(tuner: Tuner, strategy: str) -> str:
    search = tuner.searches[strategy]
    return ", ".join(f"{key} = {value}" for key, value in search.changes(search.best).items())


def _quantity(tuner: Tuner) -> Quantity:
    return Quantity.of(tuner.results.measures[tuner.measure])


def _hardest(objectives: pd.DataFrame, strategy: str) -> pd.Series:
    """The strategy's objective whose achieved probability is lowest against the one required."""
    goals = objectives[objectives["strategy"] == strategy]
    return goals.loc[(goals["achieved"] - goals["probability"]).idxmin()]


def _share(goal: pd.Series, replicates: int) -> str:
    interval = f" ({100 * goal['lower']:.0f}-{100 * goal['upper']:.0f})" * (replicates > 1)
    return percent(goal["achieved"]) + interval
