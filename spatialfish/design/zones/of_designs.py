"""The zones of ``design rotation`` and ``design reserves``, and what their boundaries cost."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.design.scores import Margin, Score
from spatialfish.design.setup import Setup
from spatialfish.design.zones.chart import Chart
from spatialfish.design.zones.reserves import draw_reserves
from spatialfish.design.zones.units import draw_units
from spatialfish.design.zones.zones import FILE, Zones, reserves_of, units_of
from spatialfish.errors import InputError
from spatialfish.rules.calendar import balance_first_years
from spatialfish.running.variants import Variant
from spatialfish.scenario.document import Document

_MOST_RESERVES = 40
# The values of the design's shore and of locked-in shore. With less, polygons leave the design for
# shorter lines. With more, they shrink to its best parts.
_DESIGNED, _LOCK = 8.0, 8.0


@dataclass(frozen=True, eq=False)
class Zoned:
    """A design redrawn as polygons, and its gain over the free choice of segments."""

    zones: Zones
    catch: Margin
    spawning: Margin

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        changes = {"catch": self.catch, "spawning": self.spawning}
        rows = [{"measure": name} | each._asdict() for name, each in changes.items()]
        return self.zones.tables | {"boundary_cost": pd.DataFrame(rows)}

    @property
    def sentence(self) -> str:
        count = len(self.zones.zones)
        share = np.average(self.zones.closed, weights=self.zones.chart.coast.size)
        closing = f", on {share:.1%} of the coast" * bool(share)
        return (
            f"Redrawn as {count:,} simple polygon{'s' * (count != 1)} that a regulation can state "
            f"({FILE}){closing}, and fished as hard, its catch changes by {self.catch} and its "
            f"spawning biomass by {self.spawning}."
        )


def zone_units(setup: Setup, stock_kg: Floats, units: int, spares: int, period: int) -> Zones:
    """The last ``spares`` units are outside the rotation."""
    chart = _chart(setup)
    rings = draw_units(chart, stock_kg, units, setup.seed)
    undated = Zones(chart, units_of(rings, [1] * units))
    stock = np.array([stock_kg[each].sum() for each in undated.segments.values()])
    is_spare = np.arange(units) >= units - spares
    return Zones(
        chart,
        units_of(rings, balance_first_years(stock * ~is_spare, period, is_spare * 1).tolist()),
    )


def zone_reserves(
    setup: Setup, closed: Bools, count: int, value: Floats, locks: tuple[Bools, Bools]
) -> Zones:
    """Polygons that close as much as ``closed`` does, and as much of its ``value`` as they can."""
    chart, existing = _chart(setup), setup.geography.reserves(None)
    (locked_in, locked_out), size = locks, setup.coast.size * ~existing
    if not size[closed].any():
        raise InputError("The design closes no shore beyond the coast's own reserves.")
    value = _DESIGNED * value + _LOCK * (1.0 * locked_in - locked_out)
    rings = draw_reserves(
        chart, size, value, size[closed].sum(), min(count, _MOST_RESERVES), setup.seed
    )
    if not rings:
        raise InputError("The reserves are too small for corners in tenths of a minute.")
    zones = Zones(chart, reserves_of(rings, setup.scenario.settings.start_year))
    if missed := int((locked_in & ~(zones.closed | existing) | locked_out & zones.closed).sum()):
        setup.evaluator.warn(
            f"The polygons of {FILE} put {missed:,} locked segments on the wrong side. Move their "
            "corners in QGIS, and run scenario.toml to score them."
        )
    return zones


def zoned(
    setup: Setup,
    draw: Callable[[], Zones],
    variant: Callable[[Document], Variant],
    free: Score | None,
) -> Zoned | None:
    """Draw the zones, and score them on the draws that gave ``free``. A straight coast has none."""
    if setup.coast.geometry_type == "straight" or free is None or setup.evaluator.interrupted:
        return None
    with setup.keeping_the_best(), TemporaryDirectory(prefix="spatialfish-") as folder:
        try:
            zones = draw()
        except InputError as error:
            setup.evaluator.warn(f"No zones were drawn. {error}")
            return None
        zones.layer.to_file(path := Path(folder) / FILE, layer="zones")
        ((_, score),) = setup.score(
            {"": variant({"file": str(path)})}, "validation", "Validating zones"
        )
        return Zoned(zones, score.margin_over(free, 0), score.margin_over(free, 1))
    return None


def _chart(setup: Setup) -> Chart:
    return Chart(setup.coast, setup.scenario.settings.coast.bbox)
