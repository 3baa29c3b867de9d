"""``spatialfish check``: validate a scenario, and show what it implies."""

import typer

from spatialfish.cli import options


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(scenario: options.Scenario, settings: options.Settings = None) -> None:
    """Validate a scenario, and show its coast, units, memory and time."""
    from spatialfish.checking import check_scenario
    from spatialfish.cli.terminal import print_table
    from spatialfish.scenario.document import parse_changes
    from spatialfish.wording import rounded

    found = check_scenario(scenario, changes=parse_changes(settings or []))
    print_table(found.exposure[found.exposure["segments"] > 0], title=f"{found.name}: the coast")
    print_table(found.strategies, title="Strategies")
    print(
        f"Unfished, there are {rounded(found.unfished_tonnes)} t of available animals, with a mean "
        f"mass of {rounded(found.unfished_mean_mass_g)} g."
    )
    minutes = found.seconds / 60
    duration = f"{minutes:,.0f} minutes" if minutes >= 2 else f"{max(found.seconds, 1):.0f} s"
    print(
        f"The scenario is valid. It needs about {found.memory_gb:.1f} GB of memory and {duration} "
        "of simulation, and then some seconds to write the results."
    )
