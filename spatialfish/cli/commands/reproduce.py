"""``spatialfish reproduce``: rerun a published study."""

from typing import TYPE_CHECKING, Annotated

import typer

from spatialfish.cli import options

if TYPE_CHECKING:
    import pandas as pd


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    out: options.Out,
    study: Annotated[
        str | None,
        typer.Argument(
            metavar="[STUDY]", help="Such as humble-2005, or a species. [default: every study]"
        ),
    ] = None,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Rerun a published study, and print its values beside the simulated ones."""
    from spatialfish.studies import reproduction
    from spatialfish.studies.catalogue import load_study

    comparison = reproduction.reproduce(
        study, out=out, threads=threads, overwrite=overwrite, progress=True
    )
    for name, rows in comparison.groupby("study", sort=False):
        print(f"\n{load_study(str(name)).citation}")
        _print_rows(rows)
    print(f"\nWrote {out / 'comparison.csv'} and {out / 'figures'}")


def _print_rows(rows: "pd.DataFrame") -> None:
    from spatialfish.cli.terminal import print_table

    notes = {note: count for count, note in enumerate(dict.fromkeys(filter(None, rows["note"])), 1)}
    shown = rows.drop(columns="study").assign(
        agrees=rows["agrees"].map({True: "yes", False: "NO"}).fillna("-"),
        note=[notes.get(note) for note in rows["note"]],
    )
    print_table(shown.dropna(axis="columns", how="all"))
    for note, count in notes.items():
        print(f"{count}. {note}")
    print(f"{rows['agrees'].sum()} of {rows['agrees'].count()} published values agree.")
