"""``reproduce``: finding a published study by name, and rerunning it."""

import importlib
import pkgutil
import re
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from spatialfish import studies
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.report.style import save
from spatialfish.running.evaluator import Evaluator
from spatialfish.storage.folders import output_folder
from spatialfish.storage.spreadsheets import write_csv
from spatialfish.studies.study import Rerun, Study

_AUTHOR_AND_YEAR = re.compile(r"[a-z]+_\d{4}")

COLUMNS = [
    *("study", "quantity", "published", "simulated", "tolerance", "agrees"),
    *("independent", "note"),
]


def study_names() -> list[str]:
    """Such as ``humble-2005``, oldest first."""
    modules = (module.name for module in pkgutil.iter_modules(studies.__path__))
    names = [name.replace("_", "-") for name in modules if _AUTHOR_AND_YEAR.fullmatch(name)]
    return sorted(names, key=lambda name: (name[-4:], name))


def load_study(name: str) -> Study:
    study: Study = importlib.import_module(f"{studies.__name__}.{name.replace('-', '_')}").STUDY
    return study


def find_study(given: str) -> str:
    """The study with this name or topic, or the only one whose name or topic starts so."""
    wanted, names = _letters(given), study_names()
    for name in names:
        if _letters(name) == wanted:
            return name
    spellings = {name: (name, *load_study(name).topics) for name in names}
    for fits in (str.__eq__, str.startswith):
        found = [n for n in names if any(fits(_letters(each), wanted) for each in spellings[n])]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"The study '{given}' could be any of {listed(found)}. Name one.")
    raise InputError(f"There is no study '{given}'. {suggestion(given, names)}")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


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
    rows = []
    with output_folder(out, overwrite=overwrite) as folder, open_workers(threads) as workers:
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
