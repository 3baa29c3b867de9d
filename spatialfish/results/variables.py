"""The name, units and meaning of every variable in ``results.nc``."""

from typing import NamedTuple

DENSITY = "density"  # a placeholder for the units of density, which depend on the coast
MONEY = "money"  # and for the scenario's currency, as the CF conventions have no unit of money


class Variable(NamedTuple):
    units: str
    meaning: str


# The columns of yearly.csv, in order.
YEARLY = {
    "catch_kg": Variable("kg", "Catch landed"),
    "spawning_fraction": Variable("1", "Spawning biomass as a share of unfished"),
    "density": Variable(DENSITY, "Density of available animals"),
    "mean_mass_g": Variable("g", "Mean mass of available animals; 0 if there are none"),
    "shore_fished_fraction": Variable("1", "Share of the coast fished, overlaps counted once"),
    "units_open": Variable("1", "Units open"),
    "insurance_units_open": Variable("1", "Insurance units open"),
    "uncaught_kg": Variable("kg", "Catch limit that the fleet could not take"),
    "revenue": Variable(MONEY, "Value of the catch"),
    "fishing_cost": Variable(MONEY, "Cost of travel and of days fished"),
    "survey_cost": Variable(MONEY, "Cost of surveys"),
    "poached_kg": Variable("kg", "Unreported catch from reserves and closed units"),
    # Only with events or trends.
    "dynamic_spawning_fraction": Variable("1", "Spawning biomass against the same years unfished"),
}

# By year too, but only in results.nc.
BY_YEAR = {
    "limit_kg": Variable("kg", "Sum of the units' catch limits; infinite if there is none"),
    "spawning_kg": Variable("kg", "Spawning biomass"),
    "egg_fraction": Variable("1", "Eggs laid, as a share of unfished"),
    "biomass_fraction": Variable("1", "Available biomass as a share of unfished"),
    "large_fraction": Variable("1", "Share of available animals that are large"),
    "animals_landed": Variable("1", "Animals landed"),
    "animals_killed": Variable("1", "Animals killed by the gear and not landed"),
    "days_fished": Variable("day", "Vessel days of diving"),
    "days_travelled": Variable("day", "Vessel days of travel"),
    "discounted_profit": Variable(MONEY, "Revenue less all costs; discounted to the first year"),
    "travel_km": Variable("km", "Distance that vessels travelled"),
    "unfished_spawning_fraction": Variable(
        "1", "Spawning biomass with no fishing; in the same sea"
    ),
}

# Means over replicates, by strategy, year and length_mm, and only with species.growth_cv.
BY_LENGTH = {
    "stock_at_length": Variable("1", "Available animals at the start of the year"),
    "catch_at_length": Variable("1", "Animals landed"),
}

BY_UNIT = {
    "unit_open": Variable("1", "1 if the unit was open"),
    "unit_limit_kg": Variable("kg", "The unit's catch limit"),
    "unit_catch_kg": Variable("kg", "The unit's catch"),
    "unit_constraint": Variable("1", "Why the unit's limit was not caught"),
    "unit_spawning_fraction": Variable("1", "The unit's spawning biomass as a share of unfished"),
    "unit_density": Variable(DENSITY, "The unit's true density, with its reserves"),
    "unit_mean_mass_g": Variable("g", "The unit's true mean mass, with its reserves"),
    "observed_density": Variable(DENSITY, "Density found by this year's survey"),
    "observed_density_lower": Variable(DENSITY, "Its lower confidence bound"),
    "observed_mean_mass_g": Variable("g", "Mean mass found by this year's survey"),
    # The rest are there only if some strategy has them.
    "observed_reserve_density": Variable(DENSITY, "Density found in the unit's nearest reserves"),
    "observed_recruit_index": Variable("1", "Catch rate of recruits"),
    "observed_prime_index": Variable("1", "Catch rate of prime animals"),
    "observed_old_index": Variable("1", "Catch rate of old animals"),
    "observed_reserve_prime_index": Variable("1", "Catch rate of prime animals in the reserves"),
    "observed_catch_rate": Variable("1", "The fleet's own catch for a unit of effort (CPUE)"),
    "unit_limit_days": Variable("day", "The unit's limit in days of diving"),
    "unit_branch": Variable("1", "The branch of the rule that set the unit's limit"),
    "unit_season_weeks": Variable("week", "Length of the unit's season, if it opened"),
    "unit_egg_fraction": Variable("1", "The unit's egg output as a share of unfished"),
    "unit_biomass_fraction": Variable("1", "The unit's available biomass as a share of unfished"),
}

_ACCOUNTS = {
    "limit_kg": Variable("kg", "Share of the catch limit; infinite if there is none"),
    "limit_days": Variable("day", "Share of the limit in days; infinite if there is none"),
    "vessels_fishing": Variable("1", "Vessels that left port"),
    "days_at_sea": Variable("day", "Vessel days of diving and travel"),
    "quota_leased": Variable("1", "Quota leased in less that leased out; in the limit's units"),
    "lease_cost": Variable(MONEY, "Lease payments made less those received"),
    "profit": Variable(MONEY, "Revenue less the costs of fishing and leases"),
}

# The columns of by_fleet.csv, with several fleets, and of by_port.csv, for divers with a price.
ACCOUNTS = {
    "fleet": (
        *("limit_kg", "catch_kg", "uncaught_kg", "poached_kg", "limit_days", "days_fished"),
        *("travel_km", "revenue", "fishing_cost", "profit"),
    ),
    "port": (
        *("vessels_fishing", "catch_kg", "days_at_sea", "travel_km", "quota_leased"),
        *("revenue", "fishing_cost", "lease_cost", "profit"),
    ),
}
BY_FLEET_AND_PORT = {
    f"{by}_{name}": Variable(each.units, f"{each.meaning}; by {by}")
    for by, names in ACCOUNTS.items()
    for name, each in ((name, (YEARLY | BY_YEAR | _ACCOUNTS)[name]) for name in names)
} | {
    "fleet_name": Variable("1", "The fleet's name; blank past the strategy's last"),
    "port_name": Variable("1", "The port's name; blank past the strategy's last"),
    "port_fleet": Variable("1", "The name of the port's fleet; blank if there is only one"),
}

# Means over replicates, and over the years of a frame.
BY_SEGMENT = {
    "segment_density": Variable(DENSITY, "Density of available animals"),
    "segment_spawning_fraction": Variable("1", "Spawning biomass as a share of unfished"),
    "segment_catch_kg": Variable("kg", "Catch a year"),
    "segment_fished_fraction": Variable("1", "Share of the segment fished in a year"),
}

ZONING = {
    "unit_name": Variable("1", "The unit's name; blank past the strategy's last unit"),
    "unit_size": Variable("size", "The unit's size, with its reserves"),
    "unit_is_insurance": Variable("1", "1 for an insurance unit"),
    "segment_unit": Variable("1", "The segment's unit, counted from 1; 0 for none"),
    "segment_is_reserve": Variable("1", "1 for a segment in a reserve"),
    "segment_size": Variable("size", "The segment's size"),
    "segment_unfished_density": Variable(DENSITY, "Density of available animals when unfished"),
}

# By replicate and history_year, and only if there is a history. All strategies share them.
HISTORY = {
    f"history_{name}": Variable(each.units, f"{each.meaning}; in the history")
    for name, each in (YEARLY | BY_YEAR).items()
    if name in ("catch_kg", "limit_kg", "spawning_fraction", "density", "mean_mass_g")
}

DRAWN = {"drawn": Variable("1", "The value that an uncertain key took, in that key's units")}

VARIABLES = DRAWN | YEARLY | BY_YEAR | BY_LENGTH | BY_UNIT | BY_SEGMENT | ZONING | HISTORY
VARIABLES |= BY_FLEET_AND_PORT

COORDINATES = {
    "strategy": "Strategy",
    "replicate": "Replicate",
    "year": "Year",
    "unit": "Management unit",
    "fleet": "Fleet",
    "port": "A fleet's port",
    "segment": "The segment's id",
    "length_mm": "The middle of the length class; the last also holds longer animals",
    "frame": "First year of the map's frame",
    "frame_years": "Years in the map's frame",
    "history_year": "Year of the history",
    "parameter": "Uncertain key",
}


def stored_name(name: str, size_units: str) -> str:
    """Densities carry their units in their name: ``density_per_m``, or ``density_per_m2``."""
    return f"{name}_per_{size_units}" if VARIABLES[name].units == DENSITY else name


def attributes(name: str, size_units: str) -> dict[str, str]:
    units, meaning = VARIABLES[name]
    if units == MONEY:
        return {"units": "1", "long_name": f"{meaning}; in the currency of the scenario"}
    by_coast = {DENSITY: {"m": "m-1", "m2": "m-2"}[size_units], "size": size_units}
    return {"units": by_coast.get(units, units), "long_name": meaning}
