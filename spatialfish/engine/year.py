"""One year of the operating model, the same in the historical period and under management."""

from collections.abc import Callable

from spatialfish.biology.migration import Spillover
from spatialfish.biology.stock import Stock
from spatialfish.fleet.base import Fleet, Landings
from spatialfish.rules.base import Regulations


def step_stock(
    stock: Stock,
    fleet: Fleet,
    regulations: Regulations,
    spillover: Spillover | None,
    after_season: Callable[[Landings], None],
    *,
    recruitment_noise: bool = True,
) -> None:
    """Spawn, harvest, migrate, recruit and age.

    ``after_season`` is called while ``stock.census`` still describes the start of the year.
    """
    eggs = stock.spawn()
    landings = fleet.harvest(stock, regulations)
    if stock.population.spawns_late:
        eggs = stock.spawn()
    after_season(landings)
    stock.migrate()
    recruits = stock.recruits_from(eggs, regulations.year, noisy=recruitment_noise)
    if spillover is not None:
        spillover.move(recruits)
    stock.grow_older(recruits)
