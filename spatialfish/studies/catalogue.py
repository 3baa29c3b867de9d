"""Finding studies by name."""

import importlib
import pkgutil
import re

from spatialfish import studies
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.studies.study import Study

_AUTHOR_AND_YEAR = re.compile(r"[a-z]+_\d{4}")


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
