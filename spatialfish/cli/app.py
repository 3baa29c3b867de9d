"""The ``spatialfish`` program: its list of commands, and exit code 2 for bad input."""

import gc
import io
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from spatialfish.cli import (
    design,
    field_data,
    fitting,
    planning,
    scenarios,
    simulation,
    species,
    strategies,
)
from spatialfish.errors import InputError, InputWarning
from spatialfish.version import __version__

_COMMANDS: list[Callable[..., None]] = [
    *(planning.plan, scenarios.init, scenarios.check, scenarios.coast),
    *(field_data.survey, field_data.patterns, field_data.advise, fitting.calibrate),
    *(species.per_recruit, species.reference_points),
    *(simulation.run, simulation.report, simulation.reproduce),
    *(strategies.tune, strategies.sweep, strategies.insurance),
]
_GROUPS: dict[str, tuple[str, list[Callable[..., None]]]] = {
    "fit": (
        "Fit the stock's history, or its productivity, to data.",
        [fitting.history, fitting.productivity, fitting.ricker, fitting.depletion, fitting.effort],
    ),
    "design": (
        "Design and validate rotation units or reserves (MPAs).",
        [design.rotation, design.reserves],
    ),
}
_PATH = {
    "1. Describe the fishery": ["init", "coast", "check"],
    "2. Learn from field data": ["survey", "fit", "patterns", "calibrate"],
    "3. Compare strategies": ["run", "tune", "sweep", "design", "insurance", "report"],
    "4. Make a plan, and apply it each year": ["plan", "advise"],
    "For reference": ["per-recruit", "reference-points", "reproduce"],
}
_OUT_OF_MEMORY = (
    "There is not enough memory. Close other programs, or allow this job more. A simulation needs "
    "less with fewer --threads, replicates, output.logbook_replicates or output.survey_replicates, "
    "or with longer segments. Any batches that a run finished are kept for --resume."
)


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(100_000)  # importing and compiling make many objects, and little garbage
    given = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in given  # read here, so that it works anywhere on the command line
    if isinstance(sys.stdout, io.TextIOWrapper):  # escape characters that it can't encode
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _WarningPrinter()
        try:
            _build_app()([word for word in given if word != "--debug"], prog_name="spatialfish")
        except Exception as error:
            if debug:
                raise
            sys.exit(_report_error(error))


def _report_error(error: Exception) -> int:
    if isinstance(error, InputError | OSError):
        print(f"Error: {error}", file=sys.stderr)
        return 2
    if isinstance(error, MemoryError):
        print(f"Error: {_OUT_OF_MEMORY}", file=sys.stderr)
        return 2
    print(
        f"Error: spatialfish failed with {type(error).__name__}: {error}. "
        "This is a fault of the program; run again with --debug for the traceback.",
        file=sys.stderr,
    )
    return 1


class _WarningPrinter:
    def __init__(self) -> None:
        self._shown: set[str] = set()

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in self._shown:
            self._shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"spatialfish {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
) -> None:
    """Spatial management strategy evaluation (MSE) for fisheries on sedentary species.

    With a box on the map and some dive counts, you can start at `plan`.
    """


class _ByStep(TyperGroup):
    """Lists the commands in the order of the user's path."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for step, names in _PATH.items():
            with formatter.section(step):
                formatter.write_dl(
                    [
                        (each.ljust(width), self.commands[each].get_short_help_str(80))
                        for each in names
                    ]
                )


def _build_app() -> typer.Typer:
    plain: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None}
    app = typer.Typer(
        cls=_ByStep,
        callback=_program,
        add_completion=False,
        pretty_exceptions_enable=False,
        **plain,
    )
    for command in _COMMANDS:
        app.command()(command)
    for name, (summary, commands) in _GROUPS.items():
        app.add_typer(group := typer.Typer(**plain), name=name, help=summary)
        for command in commands:
            group.command()(command)
    return app
