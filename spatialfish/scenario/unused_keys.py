"""Keys that are valid alone, but that the rest of a scenario leaves with no effect."""

from collections.abc import Iterator

from spatialfish.errors import listed
from spatialfish.scenario.fleet import CaptureSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings

FIRST_DATE = 1000  # years from here on are calendar years


def unused_key_warnings(settings: Settings) -> Iterator[str]:
    """A warning for each such key."""
    for strategy in settings.strategy:
        yield from _misplaced_years(strategy, settings.calendar)
        if closes_too_early(strategy, settings):
            yield (
                f"Strategy '{strategy.name}' has reserves from before {settings.start_year}, but "
                f"all strategies share one past, so they close in {settings.start_year}. If they "
                "really were closed earlier, give them as reserves in [[history]] too."
            )
    used = [(each, fleet) for each in settings.strategy for fleet in each.all_fleets.values()]
    fleets = [fleet for _, fleet in used]
    gears = [*fleets, *settings.history]
    if all(gear.indirect_mortality == "none" for gear in gears) and any(
        gear.indirect_ratio not in (0, 1) for gear in gears
    ):
        yield (
            "indirect_ratio has no effect, as no gear injures any age. Set "
            'fleet.indirect_mortality to "prerecruits" or "all-ages".'
        )
    missing = [each for each, fleet in used if fleet.catch_bias != 1 or fleet.catch_cv]
    if missing and not any(strategy.limit for strategy in missing):
        yield (
            "catch_bias and catch_cv act on a TAC, but no strategy that has them has a limit. "
            "Add a limit, or change the fleet's harvest rate or effort instead."
        )
    poached = [each for each, fleet in used if fleet.poaching]
    if poached and not any(
        each.reserves or each.limit or each.opening.rule != "always" for each in poached
    ):
        yield (
            "poaching acts on closed shore, but no strategy that has it closes any. Add reserves "
            "or a rotation."
        )
    yield from unused_asymptote(settings)
    yield from _unused_by_fleets(settings)
    has_weeks = any(fleet.model == "traps" for fleet in fleets)
    if not has_weeks and any(each.measure == "season_weeks" for each in settings.objective):
        yield "Only a traps fleet has season_weeks, so no strategy can meet the objective on it."


def _unused_by_fleets(settings: Settings) -> Iterator[str]:
    shares = [each.allocation for each in settings.strategy if not each.limit]
    if any(0 < share < 1 for each in shares for share in each.values()):
        yield (
            "An allocation shares a limit, so in a strategy with none, every fleet that has a "
            "share fishes at its full effort."
        )
    if any(
        f.poaching for s in settings.strategy for n, f in s.fleets.items() if n not in s.all_fleets
    ):
        yield (
            "A fleet poaches at a share of its own legal harvest rate, so with an allocation of 0 "
            "it poaches nothing. Give its poaching to a fleet that fishes."
        )
    past = settings.past_gear
    own_gear = [
        key
        for key in CaptureSettings.model_fields
        for each in settings.strategy[:1]
        if any(getattr(fleet, key) != getattr(past, key) for fleet in each.fleets.values())
        and any(getattr(era, key) == getattr(past, key) for era in settings.history)
    ]
    if own_gear:
        yield (
            f"The fleets differ in {listed(own_gear)}, but the history has one fleet, with only "
            "the gear that they share. Give the past's gear in each [[history]]."
        )


def unused_asymptote(settings: Settings) -> Iterator[str]:
    """A warning if L-infinity seems meant to change a species whose lengths are listed."""
    listed_mm, asymptote_mm = (
        settings.species.length_at_age_mm,
        settings.species.asymptotic_length_mm,
    )
    if listed_mm and asymptote_mm and not 0.98 < asymptote_mm / max(listed_mm) < 1.2:
        yield (
            f"species.asymptotic_length_mm is {asymptote_mm:g}, but the species lists its lengths, "
            f"up to {max(listed_mm):g} mm, and those are used. For another growth curve, give "
            "growth_k too, or your own length_at_age_mm."
        )


def closes_too_early(strategy: StrategySettings, settings: Settings) -> bool:
    """Whether its reserves are dated within a history that has none."""
    closed = strategy.reserves.start_year if strategy.reserves else None
    is_early = closed is not None and closed < settings.start_year
    return is_early and bool(settings.history) and not any(e.reserves for e in settings.history)


def _misplaced_years(strategy: StrategySettings, years: range) -> Iterator[str]:
    given = {
        "reserves.start_year": strategy.reserves.start_year if strategy.reserves else None,
        "survey.first_year": strategy.survey.first_year,
    }
    for key, year in given.items():
        if year is None:
            continue
        if year > years[-1]:
            yield (
                f"{key} is {year}, but the run ends in year {years[-1]}, so that year never comes. "
                "Give an earlier year, or set start_year or years."
            )
        elif year < FIRST_DATE <= years.start:
            yield (
                f"{key} is {year}, which is long before the run starts in {years.start}. "
                "Give a calendar year, and not a count."
            )
