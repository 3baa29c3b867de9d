"""Rerunning published studies, and setting their values beside ours."""

from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from spatialfish.engine.workers import open_workers
from spatialfish.report.style import save
from spatialfish.running.evaluator import Evaluator
from spatialfish.storage.folders import staged_folder
from spatialfish.storage.spreadsheets import write_csv
from spatialfish.studies.catalogue import find_study, load_study, study_names
from spatialfish.studies.study import Rerun

COLUMNS = [
    *("study", "quantity", "published", "simulated", "tolerance", "agrees"),
    *("independent", "note"),
]


def reproduce(
    study: str | None = None,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Rerun a published study, or all of them, and give a row for each quantity compared.

    A study is named like ``humble-2005``, or by its species. With ``out``, the rows are also
    written to ``comparison.csv`` there, beside the study's own tables and figures.

    >>> reproduce("myers-2000")["agrees"].all()
    np.True_
    """
    names = study_names() if study is None else [find_study(study)]
    staging = nullcontext() if out is None else staged_folder(out, overwrite=overwrite)
    rows = []
    with staging as folder, open_workers(threads) as workers:
        for name in names:
            findings = load_study(name).rerun(
                Evaluator(workers, progress=progress, field_data=True)
            )
            rows += [{"study": name, "agrees": row.agrees, **asdict(row)} for row in findings.rows]
            if folder is not None:
                _write(name, findings, folder)
        comparison = pd.DataFrame(rows, columns=COLUMNS).astype({"agrees": "boolean"})
        if folder is not None:
            write_csv(comparison, folder / "comparison.csv")
    return comparison


def _write(study: str, findings: Rerun, folder: Path) -> None:
    for name, figure in findings.figures.items():
        save(figure, folder / "figures" / f"{study}-{name}.png")
    for name, table in findings.tables.items():
        write_csv(table, folder / f"{study}-{name}.csv")
