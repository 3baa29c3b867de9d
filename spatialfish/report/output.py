"""Writing the tables and figures of an analysis that has no HTML report."""

from collections.abc import Callable, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from spatialfish.report.style import save
from spatialfish.results.findings import Findings, write_tables
from spatialfish.storage.folders import staged_folder


def write_findings(
    found: Findings,
    figures: Mapping[str, Callable[[], Figure]],
    out: str | Path | None,
    overwrite: bool,
) -> Findings:
    """Figures are drawn only if there is a folder to put them in."""
    if out is not None:
        with staged_folder(out, overwrite=overwrite) as folder:
            write_tables(found, folder)
            for name, draw in figures.items():
                save(draw(), folder / "figures" / f"{name}.png")
    return found
