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


def reproduce(
    study: str | None = None,
    *,
    out: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Rerun a published study, or all of them, and compare our values with the published ones.

    The column ``independent`` holds values computed by separate programs, written from the same
    equations. This project does not hold those programs, so you can't rerun them: the values are
    stored constants. They check our code, but not our reading of the study. In a few rows the value
    is instead a second calculation by spatialfish itself, and the ``note`` says so.

    Parameters
    ----------
    study
        A name such as ``"humble-2005"``, or its species, such as ``"scallop"``. By default, all.
    out
        The folder to write. By default nothing is written.
    threads
        How many to use. By default, one for each core.
    overwrite
        Whether to replace earlier results in ``out``.
    progress
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each quantity, with ``study``, ``quantity``, ``published``, ``simulated``,
        ``tolerance``, ``agrees`` (with the published value, if there is one), ``independent`` and
        ``note``. ``out`` gets it as ``comparison.csv``, beside each study's tables and figures.

    Examples
    --------
    >>> import spatialfish
    >>> comparison = spatialfish.reproduce("myers-2000")
    >>> comparison[["quantity", "published", "simulated", "agrees"]].head(3).round(2)
                                    quantity  published  simulated  agrees
    0         Fmax, indirect mortality: none       0.22       0.21    True
    1  Fmax, indirect mortality: prerecruits       0.09       0.11    True
    2     Fmax, indirect mortality: all-ages       0.07       0.07    True
    """
    names = study_names() if study is None else [find_study(study)]
    rows = []
    with output_folder(out, overwrite=overwrite) as folder, open_workers(threads) as workers:
        for name in names:
            result = load_study(name).rerun(Evaluator(workers, progress=progress, field_data=True))
            rows += [{"study": name, "agrees": row.agrees, **asdict(row)} for row in result.rows]
            if folder is not None:
                _write(name, result, folder)
        comparison = pd.DataFrame(rows, columns=COLUMNS).astype({"agrees": "boolean"})
        if folder is not None:
            write_csv(comparison, folder / "comparison.csv")
    return comparison


def study_names() -> list[str]:
    """Such as ``humble-2005``, oldest first."""
    modules = (module.name for module in pkgutil.iter_modules(studies.__path__))
    names = [name.replace("_", "-") for name in modules if _AUTHOR_AND_YEAR.fullmatch(name)]
    return sorted(names, key=lambda name: (name[-4:], name))


def load_study(name: str) -> Study:
    study: Study = importlib.import_module(f"{studies.__name__}.{name.replace('-', '_')}").STUDY
    return study


def find_study(given: str) -> str:
    """The study with this name or topic, or the only one that has it as a prefix."""
    wanted, names = _normalised(given), study_names()
    for name in names:
        if _normalised(name) == wanted:
            return name
    spellings = {name: (name, *load_study(name).topics) for name in names}
    for fits in (str.__eq__, str.startswith):
        found = [n for n in names if any(fits(_normalised(each), wanted) for each in spellings[n])]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"The study '{given}' could be any of {listed(found)}. Name one.")
    raise InputError(f"There is no study '{given}'. {suggestion(given, names)}")


def _normalised(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _write(study: str, result: Rerun, folder: Path) -> None:
    for name, figure in result.figures.items():
        save(figure, folder / "figures" / f"{study}-{name}.png")
    for name, table in result.tables.items():
        write_csv(table, folder / f"{study}-{name}.csv")
