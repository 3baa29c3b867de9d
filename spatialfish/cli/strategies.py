"""The commands that compare variants of strategies: ``tune``, ``sweep`` and ``insurance``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from spatialfish.cli import options
from spatialfish.cli.options import OptionalOut

if TYPE_CHECKING:
    import pandas as pd


def tune(
    scenario: options.Scenario,
    out: options.Out,
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A strategy to tune. Repeat it for more. [default: all]"),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW..HIGH",
            help="A strategy's key to tune, with its range or its values. Repeat it for more. "
            "[default: its harvest rate, catch or target]",
        ),
    ] = None,
    measure: Annotated[
        str, typer.Option(help="The performance measure to optimise.")
    ] = "long_run_catch_kg",
    replicates: Annotated[
        int | None,
        typer.Option(help="How many to run. [default: enough for the objectives' probability]"),
    ] = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Tune strategies to the objectives, and compare them.

    Each strategy (management procedure) is tuned first, so that they are compared at equal risk.
    """
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.tuning.tune import tune
    from spatialfish.scenario.document import parse_changes

    found = tune(
        scenario,
        strategy=strategy,
        vary=parse_vary(vary or []),
        measure=measure,
        out=out,
        replicates=replicates,
        years=years,
        seed=seed,
        changes=parse_changes(settings or []),
        threads=threads,
        scheduler=scheduler,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
    )
    options.print_conclusion(found, out, no_report=no_report)


def sweep(
    scenario: options.Scenario,
    out: options.Out,
    vary: options.Vary = None,
    samples: options.Samples = None,
    measure: Annotated[
        str,
        typer.Option(
            help="The performance measure that ranks strategies that meet the objectives."
        ),
    ] = "sustained_catch_kg",
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Test the strategies' ranking under other assumptions.

    A robustness test: it finds whether the best strategy stays best as scenario keys vary.
    """
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.sweeps.sweep import sweep
    from spatialfish.scenario.document import parse_changes

    found = sweep(
        scenario,
        vary=parse_vary(vary or []),
        samples=samples,
        measure=measure,
        out=out,
        replicates=replicates,
        years=years,
        seed=seed,
        changes=parse_changes(settings or []),
        threads=threads,
        scheduler=scheduler,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
    )
    options.print_conclusion(found, out, no_report=no_report)


def insurance(
    scenario: options.Scenario,
    risk: Annotated[
        float, typer.Option(help="The acceptable probability of any year with no unit open.")
    ] = 0.05,
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The strategy to test. [default: those with insurance_units]"
        ),
    ] = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find how many spare units keep a unit open every year."""
    from spatialfish.cli.terminal import print_paragraphs, print_table
    from spatialfish.design import insurance as analysis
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
    print_table(_insurance_table(found["insurance"]), title=title)
    print("Live units have populations. Bootstrap units only draw their rests from the live ones.")
    print_paragraphs(found.answer)
    if out is not None:
        print(f"Wrote {out}")


def _insurance_table(answers: "pd.DataFrame") -> "pd.DataFrame":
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
