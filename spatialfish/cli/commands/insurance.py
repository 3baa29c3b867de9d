"""``spatialfish insurance``: how many spare units keep something open every year."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from spatialfish.cli import options
from spatialfish.cli.species_options import OptionalOut

if TYPE_CHECKING:
    import pandas as pd


def register(app: typer.Typer) -> None:
    app.command()(insurance)


def insurance(
    scenario: options.Scenario,
    risk: Annotated[
        float, typer.Option(help="The chance that you accept of any year with nothing open.")
    ] = 0.05,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="[default: those with insurance_units]")
    ] = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find how many spare units keep something open every year."""
    from spatialfish.analysis import insurance as analysis
    from spatialfish.cli.terminal import print_paragraphs, print_table
    from spatialfish.scenario.document import parse_changes

    found = analysis.insurance(
        scenario,
        out=out,
        overwrite=overwrite,
        risk=risk,
        strategy=strategy,
        replicates=replicates,
        years=years,
        seed=seed,
        changes=parse_changes(settings or []),
        threads=threads,
        progress=True,
    )
    title = f"Spare units for at most a {100 * risk:g}% chance of any year with nothing open"
    print_table(_readable(found["insurance"]), title=title)
    print("Live units have populations. Bootstrap units only draw their rests from the live ones.")
    print_paragraphs(found.answer)
    if out is not None:
        print(f"Wrote {out}")


def _readable(answers: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    def cells(row: Any) -> dict[str, object]:
        needed = row.insurance_units_needed
        return {
            "Strategy": row.strategy,
            "Method": row.method,
            "Primary units": row.primary_units,
            "Spare units needed": "more than it has" if pd.isna(needed) else needed,
            "Risk (95% interval)": f"{row.risk:.1%} ({row.risk_lower:.1%}-{row.risk_upper:.1%})",
            "Years with no primary open": f"{row.year_fraction:.0%}",
        }

    return pd.DataFrame(map(cells, answers.itertuples()))
