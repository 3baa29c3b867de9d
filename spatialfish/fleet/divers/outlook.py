"""What vessels expect a day in each unit to earn, as the season opens."""

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Groups
from spatialfish.fleet.divers.sites import DiveSites
from spatialfish.fleet.divers.state import OUTLOOK, TURN_DOWN_TIME, DiverParameters
from spatialfish.fleet.gear import Gear


def sought(gear: Gear) -> Floats:
    """The share of each class that divers take on thin shore, where a day barely pays.

    With a picking density they take every size there. With none they keep to the preferred sizes.
    """
    rows = np.round(gear.preferred * (gear.picking_density == 0)).astype(np.int64)
    return gear.catchable * gear.preference[rows]


def outlook_of(
    stock: Stock, gear: Gear, sites: DiveSites, parameters: DiverParameters, *, in_days: bool
) -> np.ndarray:
    """An ``OUTLOOK`` for each [replicate, unit].

    It is the mean for a vessel that draws sites by size and liking, dives those that cover a day's
    cost, and turns the others down. So vessels know how a unit's stock stands, but not where it is.
    """
    segments, taken = sites.segments, parameters.harvest_rate * sought(gear)
    units = Groups.of(segments["unit"], len(sites.unit_start) - 1)

    def per_plot(weights: Floats) -> Floats:
        return gear.tally(stock.fishable, stock.population.life_index, weights) / segments["plots"]

    def by_unit(values: Floats) -> Floats:
        liked = segments["plot_size"] * segments["plots"] * segments["liking"]
        return units.sum(values * liked)

    revenue, density = (
        per_plot(taken * gear.value),
        per_plot(gear.catchable) / segments["plot_size"],
    )
    is_dived = density > parameters.give_up_density[:, None]
    if parameters.weighs_costs:
        is_dived &= revenue > parameters.cost_per_day * segments["dive_days"]
    days = by_unit(segments["dive_days"] * np.where(is_dived, 1, TURN_DOWN_TIME)).clip(1e-300)
    outlook = np.zeros(days.shape, OUTLOOK)
    outlook["margin"] = by_unit(revenue * is_dived) / days - parameters.cost_per_day
    outlook["quota_per_day"] = (
        1 if in_days else by_unit(per_plot(taken * gear.mass_kg) * is_dived) / days
    )
    return outlook
