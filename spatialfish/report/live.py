"""A live view of the harvesters and the stock, year by year, in Mesa's visualisation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spatialfish.engine.experiment import OwnRules
from spatialfish.engine.mesa_model import FisheryModel, Harvester, coast_of
from spatialfish.errors import missing_extra
from spatialfish.report.colouring import Values
from spatialfish.report.maps import map_figure
from spatialfish.report.scene import Scene
from spatialfish.report.style import INK
from spatialfish.scenario.loader import ScenarioSource, load_scenario


def live_view(
    scenario: ScenarioSource,
    *,
    strategy: str | None = None,
    harvester: type[Harvester] = Harvester,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
) -> Any:
    """Make an interactive page that steps a `FisheryModel` year by year.

    It maps each season's catch and vessels beside the spawning biomass. Show it in a notebook, or
    put it in a file for ``solara run``. It needs the ``live`` extra.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    strategy
        The name of the strategy to show first. By default, the first that fishes.
    harvester
        Your own subclass of `Harvester`, to change how the divers behave.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    rules
        Your own `OpeningRule` or `LimitRule` objects, by the name of the strategy.

    Returns
    -------
    solara element
        The page, with Step, Play and Reset buttons.

    Examples
    --------
    >>> import spatialfish
    >>> import warnings
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 5},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "divers", "vessels": 2},
    ...     "strategy": [{"name": "open"}],
    ... }
    >>> with warnings.catch_warnings(action="ignore"):  # Mesa's visualisation warns on import
    ...     page = spatialfish.live_view(scenario)
    >>> page.component.name
    'SolaraViz'
    """
    try:
        import solara
        from mesa.visualization import SolaraViz, make_plot_component
        from mesa.visualization.utils import update_counter
    except ImportError:
        raise missing_extra("The live view", "live") from None

    loaded = load_scenario(scenario, changes=changes)
    strategies = loaded.settings.strategy
    fishing = [each for each in strategies if each.opening.rule != "never"] or strategies
    first = strategy or fishing[0].name

    class Fishery(FisheryModel):  # Mesa's Reset button passes only what its controls hold
        def __init__(self, strategy: str = first, replicate: int = 1) -> None:
            options: dict[str, Any] = {"harvester": harvester, "rules": rules}
            super().__init__(loaded, strategy=strategy, replicate=replicate, **options)

    model = Fishery()
    scene = Scene.of(coast_of(model))

    def panel(draw: Callable[[FisheryModel, Scene], Figure]) -> tuple[Any, int]:
        @solara.component
        def drawn(model: FisheryModel) -> None:
            update_counter.get()  # so that each step draws it again
            solara.FigureMatplotlib(draw(model, scene), format="png", dpi=70)

        return drawn, 0

    names, most = [each.name for each in strategies], loaded.settings.replicates
    return SolaraViz(
        model,
        components=[
            panel(harvest_map),
            panel(stock_map),
            make_plot_component("catch_kg", page=1),
            make_plot_component("spawning_fraction", page=1),
        ],
        model_params={
            "strategy": {"type": "Select", "label": "Strategy", "value": first, "values": names},
            "replicate": {
                "type": "SliderInt",
                "label": "Replicate",
                "value": 1,
                "min": 1,
                "max": most,
            },
        },
        name=loaded.settings.name,
    )


def harvest_map(model: FisheryModel, scene: Scene) -> Figure:
    """The last season's catch, and where each vessel ended it."""
    segments, coast = model.segments, coast_of(model)
    catch_kg = segments["catch_kg"].to_numpy() if "catch_kg" in segments else np.zeros(len(coast))
    label = f"Divers' catch (kg per {coast.size_units.replace('2', '²')})"
    title = f"Harvest in year {model.year - 1}" if model.last_year else "Before the first season"
    catch = Values(catch_kg / coast.size, label, ramp="heat", zero="Not dived")
    figure = map_figure(scene, catch, title=title, reserves=segments["reserve"])
    at_work = [each.segment for each in model.agents if each.segment is not None]
    places = segments.geometry.iloc[at_work].representative_point()
    figure.axes[0].plot(places.x, places.y, "^", color=INK, markersize=10, markeredgecolor="white")
    return figure


def stock_map(model: FisheryModel, scene: Scene) -> Figure:
    segments, label = model.segments, "Spawning biomass (% of unfished)"
    left = Values(100 * segments["spawning_fraction"], label, ramp="health", limits=(0, 100))
    title = f"Stock at the start of year {model.year}"
    return map_figure(scene, left, title=title, reserves=segments["reserve"])
