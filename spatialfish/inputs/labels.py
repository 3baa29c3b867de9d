"""Labels and names, made the same however a program wrote them, and safe to write again."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from spatialfish.arrays import Ints
from spatialfish.errors import listed, warn
from spatialfish.inputs.cells import Texts, map_cells

_WHOLE_NUMBER = re.compile(r"-?(0|[1-9]\d*)[.,]00?|[1-9](\.\d{1,4})?e\+0[5-9]")  # R writes 1e+05
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
# All control characters but tabs and line ends, and the halves of characters that JSON allows.
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]+")


def plain_label(label: str) -> str:
    """``7`` for the ``7.0`` that a program makes of it. Any other label stays as it is."""
    return f"{float(label.replace(',', '.')):.0f}" if _is_whole(label) else label


def plain_labels(labels: Iterable[str]) -> Texts:
    """A column with ``7.0`` as ``7``, unless it is one of a series such as 7.0, 7.1 and 7.10."""
    given = list(labels)
    plain = {label: plain_label(label) for label in set(given)}
    if any(map(_DECIMAL.fullmatch, plain.values())):
        return np.array(given, dtype=object)
    return np.array([plain[label] for label in given], dtype=object)


def positions_of(labels: Texts, names: Sequence[str]) -> Ints:
    """Where each label is among ``names``, or -1. Failing an exact match, ``1.0`` is ``1``."""
    exact = {name: position for position, name in enumerate(names)}
    near = {plain_label(name).casefold(): position for name, position in exact.items()}

    def position(label: str) -> int:
        return exact.get(label, near.get(plain_label(label).casefold(), -1))

    return map_cells(labels, position, np.int64)


def printable(frame: pd.DataFrame, place: object) -> pd.DataFrame:
    """The frame with a space for any character that a file or a terminal can't safely hold."""
    frame, changed = frame.copy(), []
    for position, (name, values) in enumerate(frame.items()):
        texts = [] if values.dtype.kind != "O" else values.tolist()
        if _UNPRINTABLE.search("".join(text for text in [name, *texts] if isinstance(text, str))):
            changed.append(f"'{_printable(name)}'")
            frame.isetitem(position, values.map(_printable))
    if changed:
        warn(f"{place}, column {listed(changed)}: control characters were replaced by spaces.")
    return frame.rename(columns=_printable)


def _printable(value: object) -> object:
    if isinstance(value, str) and _UNPRINTABLE.search(value):
        return _UNPRINTABLE.sub(" ", value).strip()
    return value


def _is_whole(label: str) -> bool:
    return len(label) < 18 and bool(_WHOLE_NUMBER.fullmatch(label))  # longer ones would be rounded
