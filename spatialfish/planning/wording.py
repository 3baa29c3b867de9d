"""A plan in words, with no keys: what to do, what it yields, how safe it is, and its guesses."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialfish.engine.draws import START
from spatialfish.planning.choices import FEWEST_DIVES, Choice
from spatialfish.planning.curves import gain
from spatialfish.planning.information import MOVEMENT, drawn_values
from spatialfish.planning.search import Search
from spatialfish.planning.tables import plan_data
from spatialfish.results.answer import objective_text
from spatialfish.results.caveats import Caveat
from spatialfish.results.comparison import Change
from spatialfish.results.long_run import is_unsettled
from spatialfish.results.results import details
from spatialfish.wording import fine_percent, joined, percent, rounded, weight_text

_SHORTFALL = 0.03  # a case that misses its objective's probability by less is within chance
_FEWEST_FUTURES = 20  # in a migration case
_MASS_MISMATCH = 1.25  # between the dives' animals and the simulated ones
_CASES = {
    MOVEMENT[0]: "larvae drift {} to {} km",
    MOVEMENT[1]: "adults move {} to {} m a year",
    MOVEMENT[2]: "{}% to {}% of the stock lives too deep to dive",
}
KNOWING = {
    "larval distance": "how far larvae drift",
    "adult movement": "how far adults move",
    "deep refuge": "how much of the stock lives too deep to dive",
    "productivity": "how fast the stock renews itself",
    "map": "the exact stock in each unit, every year",
}


def answer(
    search: Search, tables: Mapping[str, pd.DataFrame], shared: pd.DataFrame | None
) -> list[str]:
    """The first two sentences can stand alone."""
    order = what_to_do(search, search.best)
    if search.best != search.simple and not search.beats_simple:
        order = f"If you need the zones that you asked for: {order[0].lower()}{order[1:]}"
    return [
        f"{order}.",
        _against_simple(search),
        *filter(None, [search.drafter.start.status]),
        _yield(search),
        _safety(search, shared),
        *_failures(tables["migration_cases"]),
        *_caveats(search),
        f"These are guesses: {'; '.join(guesses(search))}.",
    ]


def what_to_do(search: Search, choice: Choice) -> str:
    drafter, rate = search.drafter, search.rates[choice]
    zones, share = drafter.zones(choice), f"{fine_percent(rate)} of the surveyed stock"
    fishing = f"fish the whole coast under one yearly quota, of {share}"
    if choice.period > 1:
        fishing = (
            f"open {choice.units - choice.spares} units in a {choice.period}-year rotation, and "
            "at each "
            f"opening take {fine_percent(min(rate * choice.period, 1))} of the unit's surveyed "
            "stock"
        )
    elif choice.units > 1:
        fishing = f"give each of {choice.units} units a yearly quota of {share}"
    if count := len(zones.of_kind("reserve")):
        closed = np.average(zones.closed | drafter.existing, weights=drafter.coast.size)
        reserves = f"{count} {'new ' * bool(drafter.existing.any())}reserve{'s' * (count > 1)}"
        fishing = f"close {percent(closed)} of the coast, with {reserves}; " + fishing.replace(
            "the whole coast", "the rest"
        )
    if choice.floor:
        per = "metre of shore" if drafter.coast.size_units == "m" else "square metre"
        what = "a unit" if choice.units > 1 else "it"
        fishing += (
            f"; and keep {what} shut in any year when the dives find under "
            f"{drafter.least_density(choice):g} animals per {per}"
        )
    if choice.spares:
        fishing += (
            f". Unit {joined(drafter.spare_units(choice))} is a spare, for years when no other "
            "can open"
        )
    return fishing[0].upper() + fishing[1:]


def earned(search: Search) -> str:
    return "profit" if search.aims.measure == "profit" else "catch"


def gain_text(change: Change) -> str:
    return "not measurable" if np.isnan(change.mean) else change.words("%")


def _against_simple(search: Search) -> str:
    simple = (
        "one yearly quota for each unit" if search.by_unit else "one yearly quota with no zones"
    )
    noun = earned(search)
    if search.best == search.simple:
        if search.zoned == search.simple:
            return "This is the simplest plan, and no zones were compared with it."
        return (
            f"This simplest plan is as good as any of the {len(search.screened) - 1} others tried: "
            f"at the same risk, the best with zones changes the {noun} by "
            f"{gain_text(search.gains[search.zoned])}."
        )
    change, rate = search.gains[search.best], fine_percent(search.rates[search.simple])
    if not search.holds(search.simple):
        return f"The simplest plan, {simple}, can't meet the objectives."
    if search.beats_simple:
        cause = " The gain comes from the rule, and needs no zones." * (not search.best.has_zones)
        return (
            f"At the same risk it gains {gain_text(change)} in {noun} over the simplest plan, "
            f"{simple}.{cause}"
        )
    return (
        f"Otherwise the simplest plan is recommended, as it is at least as good: {simple}, of "
        f"{rate}. At the same risk, the zones change the {noun} by {gain_text(change)}."
    )


def _is_settled(search: Search) -> bool:
    return not is_unsettled(search.proofs[search.best].dataset.isel(strategy=[0]))


def _yield(search: Search) -> str:
    measures = search.proofs[search.best].measures.isel(strategy=0)
    catch_kg = measures["long_run_catch_kg"].to_numpy()
    low, high = map(weight_text, np.quantile(catch_kg, [0.05, 0.95]))
    shut = float(measures["years_nothing_open"].mean())
    money = f", for a profit of {rounded(float(measures['profit'].mean()))} a year" * (
        earned(search) == "profit"
    )
    when = "In the long run" if _is_settled(search) else "In the later years of the test"
    subject = (
        "this plan" if search.best == search.simple or search.beats_simple else "the zoned plan"
    )
    closed = (
        f" The fishery is shut in about {shut:.0f} of {plan_data(search).sizes['year']} years."
        * (shut >= 0.5)
    )
    return (
        f"{when} {subject} lands about {weight_text(catch_kg.mean())} a year (between {low} and "
        f"{high} in nine futures of ten){money}, and leaves the spawning stock at about "
        f"{percent(float(measures['long_run_spawning_fraction'].mean()))} of unfished.{closed}"
    )


def _safety(search: Search, shared: pd.DataFrame | None) -> str:
    run, settings = details(search.proofs[search.best]), search.drafter.start.settings
    goals = search.objectives(search.best)
    kept = joined([
        f"{objective_text(run, goal)} in {percent(goal.achieved)} of them ({percent(goal.lower)} "
        "to "
        f"{percent(goal.upper)}; the aim is {percent(goal.probability)})"
        for goal in goals.itertuples()
    ])  # fmt: skip
    years = settings.calendar[-(settings.measures.last_years or 0) :]
    text = (
        f"It was tested on {search.replicates:,} fresh simulated futures. From {years[0]} to "
        f"{years[-1]} it kept the {kept}."
    )
    if not search.holds(search.best):
        text += " That falls short, so take a lower rate."
    clearly_less = np.minimum(goals["probability"] - _SHORTFALL, goals["achieved"]).to_numpy()
    if shared is not None and (shared["achieved"].to_numpy() < clearly_less).any():
        text += (
            " If the whole coast has the same good and bad years, that falls to "
            f"{percent(shared['achieved'].min())}."
        )
    return text


def case_text(row: Mapping[Any, Any]) -> str:
    scale = 100 if row["key"] == MOVEMENT[2] else 1
    ends = [round(scale * row[end]) if scale > 1 else row[end] for end in ("low", "high")]
    return _CASES[row["key"]].format(*map(rounded, ends))


def _failures(cases: pd.DataFrame) -> Iterator[str]:
    if cases.empty:
        return
    if cases["futures"].min() < _FEWEST_FUTURES:
        yield "Too few futures were run to say in which migration cases it fails."
        return
    failing = cases[cases["achieved"] < cases["probability"] - _SHORTFALL].sort_values("achieved")
    parts = [
        f"{case_text(row)} (met in {percent(row['achieved'])} of "
        f"futures{', perhaps by chance' * (row['upper'] >= row['probability'])})"
        for row in failing.to_dict("records")
    ]
    yield (
        f"It misses that aim if {', or if '.join(parts)}."
        if parts
        else "It keeps to that aim in every migration case tried."
    )


def plan_caveats(search: Search) -> list[Caveat]:
    run = details(search.proofs[search.best])
    own = (each for each in run.caveats if each.strategy in (None, run.strategies[0]))
    caveats = [each._replace(strategy=each.strategy and "plan") for each in own]
    years = search.drafter.start.settings.calendar
    if search.replicates < 3 * _FEWEST_FUTURES:
        clause = f"{search.replicates} futures are too few to trust the rate, or any gain"
        caveats.append(Caveat("few futures", None, clause))
    if not _is_settled(search):
        clause = (
            f"the stock may not have settled by {years[-1]}, so this rate may not be safe, or "
            "land as much, after that"
        )
        caveats.append(Caveat("unsettled", None, clause))
    if (each := search.drafter.start.yearly_dives / search.best.units_surveyed) < FEWEST_DIVES:
        clause = (
            f"each quota rests on about {each:.0f} of a year's dives, and the test takes every "
            "open unit to be dived"
        )
        caveats.append(Caveat("few dives", None, clause, "Dive more, or use fewer units."))
    return [*mass_caveat(search), *caveats]


def mass_caveat(search: Search) -> Iterator[Caveat]:
    dived_g = search.drafter.start.dives.mass_g if search.drafter.start.dives else np.nan
    simulated_g = plan_data(search)["mean_mass_g"].isel(year=0).mean().item()
    if max(dived_g / simulated_g, simulated_g / dived_g) > _MASS_MISMATCH:
        clause = (
            f"the animals in the dives weigh {rounded(dived_g)} g and the simulated ones "
            f"{rounded(simulated_g)} g, so the test was not of this stock: the first quota "
            "uses the dives' weights, and every other tonnage the simulated ones"
        )
        advice = "Check the species and the units, and give its growth, or its past catches."
        yield Caveat("mass", None, clause, advice)


def _caveats(search: Search) -> Iterator[str]:
    clauses = [
        ("the plan " if each.strategy else "") + each.clause for each in plan_caveats(search)
    ]
    goals = search.objectives(search.best)
    if (goals["lower"] > goals["probability"] + (1 - goals["probability"]) / 2).all():
        clauses.append(
            "the rate is set by what the stock or the fleet can yield, and not by the objectives"
        )
    if (dives := search.drafter.start.dives) and dives.rows_left_out:
        clauses.append(
            f"{dives.rows_left_out:,} rows of the dive counts lie off this coast, and were left out"
        )
    if clauses:  # here "protected" is a class of wave exposure, which could be read as a reserve
        yield f"Take care: {'; '.join(clauses)}.".replace("protected", "sheltered")


def guesses(search: Search) -> Iterator[str]:
    start, drawn = search.drafter.start, drawn_values(search)
    settings, habitat = start.settings, start.settings.habitat
    is_depleted = (
        settings.start_spawning_fraction
        or START in drawn
        or (habitat.surveys and habitat.surveys.depletion < 1)
    )
    if not (settings.history or is_depleted):
        yield (
            "that the stock is unfished today (if it has been fished, the plan is less safe than "
            "it says)"
        )
    elif not settings.history:
        yield "how far the stock has been fished down"
    if start.dives:
        yield f"the density between the {len(start.dives.segments):,} dive sites"
    elif habitat.log_sd or habitat.density:
        yield "the map of density, which rests on no dives"
    for key in (each for each in MOVEMENT if each in drawn):
        span = settings.uncertainty.spans.get(key, (drawn[key].min(), drawn[key].max()))
        yield "that " + case_text({"key": key, "low": span[0], "high": span[1]})
    if preset := settings.species.preset:
        yield (
            "growth and productivity, which are those of the "
            f"{preset.removesuffix('-field').replace('-', ' ')} elsewhere"
        )
    elif any(key.startswith("species.") for key in start.assumed):
        yield "how uncertain the species' productivity is"
    if "survey.density_cv" in start.assumed:
        count = (
            f"{len(start.dives.segments):,} new dives"
            if start.dives
            else "a survey good to about 20%"
        )
        yield (
            f"that every year brings {count}, at random places where fishing is due, which miss "
            "no animals"
        )
    if start.from_box:
        yield "that the fleet behaves like British Columbia's divers, and keeps to the quota"
    if (
        start.from_box and not any(key.startswith("objective") for key in start.given)
    ) or not settings.objective:
        yield "the objective itself, which is a default for you to confirm"


def information_text(search: Search, table: pd.DataFrame) -> str:
    clear = table[table["lower"] > 0]
    if clear.empty:
        return f"None of these would clearly raise the {earned(search)} at the same risk."
    best = clear.iloc[0]
    return (
        f"It would pay most to know {KNOWING[best['knowing']]}: about {percent(best['gain'])} more "
        f"{earned(search)} at the same risk."
    )


def boundary_cost(search: Search) -> Iterator[str]:
    for choice in (each for each in search.curves if each.is_free):
        change = gain(search.curves[search.best], search.curves[choice])
        yield (
            "Against a free choice of shore, with no boundaries to state, simple boundaries "
            "change "
            f"the {earned(search)} by {gain_text(change)} at the same risk."
        )


def zone_reason(search: Search, row: Mapping[Any, Any]) -> str:
    choice, is_shore = search.best, search.drafter.coast.size_units == "m"
    size = (
        f"{rounded(row['length_km'])} km of shore"
        if is_shore
        else f"{percent(row['size_fraction'])} of the beds"
    )
    holds = f"{size} and about {percent(row['stock_fraction'])} of the stock"
    if row["kind"] == "reserve":
        why = {
            "spread": "It is placed to spread the reserves along the coast, behind a short "
            "boundary",
            "dense": "It is placed where the dives suggest that animals are dense",
            "nurseries": "It is placed where spawners and their larvae add most, for the catch "
            "given up",
        }[choice.placement]
        return f"No fishing, ever. It holds {holds}. {why}."
    if choice.units == 1:
        return f"The whole fishery. Its open part holds {holds}."
    if row["is_spare"]:
        return (
            f"The spare, as it has the least stock: {holds}. It opens only when no other unit can."
        )
    when = (
        "every year"
        if choice.period == 1
        else f"in {row['first_year']}, and then every {choice.period} years"
    )
    return (
        f"Opens {when}. Its open part holds {holds}. It is drawn to share the stock evenly, with "
        "lines that cross little water."
    )
