"""A square matrix and its ids, picked from a file of arrays."""

import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array, issparse

from spatialfish.errors import (
    InputError,
    InputWarning,
    collected_warnings,
    listed,
    suggestion,
    warn,
)
from spatialfish.inputs.array_files import Arrays, Opener, Stored
from spatialfish.inputs.files import LARGEST_LAYER_BYTES, check_memory, check_size
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.matrices import Square, end_named, plain_id

_IDS = re.compile(r"(.*_|segment|site|patch|reef)?ids?")
_NAMES = re.compile(r"(.*_)?(names?|labels?|codes?|segments?|sites?|patch(es)?|reefs?)")


def read_stored_square(
    path: Path, opener: Opener, *, rows: str, variable: str | None, where: Mapping[str, object]
) -> Square:
    """``rows`` is the end that the first dimension stands for. ``where`` fixes any others."""
    check_size(path, path.stat().st_size, limit=LARGEST_LAYER_BYTES)
    try:
        with collected_warnings(show=False) as remarks:
            warnings.simplefilter("ignore")  # the libraries' own warnings are for programmers
            warnings.simplefilter("always", InputWarning)
            with opener(path) as arrays:
                square = _square(path, arrays, _chosen(path, arrays, variable), rows, where)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries let through whatever their parsers raise
        raise InputError(
            f"{path} can't be read ({error}). Copy it again, or save the matrix as .csv."
        ) from error
    for remark in remarks:
        warn(remark)
    return square


def _chosen(path: Path, arrays: Arrays, variable: str | None) -> str:
    if variable is not None and list(arrays) != [""]:
        if variable not in arrays:
            raise InputError(f"{path} has no variable '{variable}'. {suggestion(variable, arrays)}")
        return variable
    if variable is not None:
        warn(f"{path} holds one array, so the variable '{variable}' was not looked for.")
    squares = [
        name
        for name, array in arrays.items()
        if any(size > 1 and array.shape.count(size) > 1 for size in array.shape)
        and not re.search("(bnds|bounds)$", name)
    ]
    if len(squares) == 1 or len(arrays) == 1:
        return (squares or list(arrays))[0]
    if squares:
        raise InputError(
            f"{path} holds {len(squares)} square arrays: {listed(squares, 30)}. Choose one with "
            'variable = "NAME".'
        )
    held = listed((f"{name} ({_size(array.shape)})" for name, array in arrays.items()), 30)
    raise InputError(
        f"{path} holds no square array{f', only {held}' if held else ''}. Save the matrix as a "
        "variable of its own, or a list of pairs as .csv."
    )


def _square(
    path: Path, arrays: Arrays, name: str, rows: str, where: Mapping[str, object]
) -> Square:
    array, place = arrays[name], f"{path}, variable '{name}'" if name else str(path)
    picked = _picked(place, arrays, array, where)
    axes = [axis for axis in range(len(array.shape)) if axis not in picked]
    if len(axes) > 2:
        axes = [axis for axis in axes if array.shape[axis] > 1]
    shape = tuple(array.shape[axis] for axis in axes)
    dimensions = [array.dimensions[axis] for axis in axes] if array.dimensions else ["", ""]
    if len(shape) != 2 or shape[0] != shape[1]:
        named = any(dimension and "phony" not in dimension for dimension in dimensions)
        fix = "Give one row and one column for each segment, or a list of pairs as .csv."
        if len(shape) > 2:
            fix = "Pick one run with where = { dimension = value }, or" if named else "First"
            fix += " save the mean of the runs as one matrix."
        raise InputError(
            f"{place} is not square: it is {_size(shape)}"
            f"{f' ({listed(dimensions)})' if named else ''}. {fix}"
        )
    ends = rows, "destination" if rows == "source" else "source"
    if end_named(dimensions[0]) == ends[1] or end_named(dimensions[1]) == ends[0]:
        raise InputError(
            f"{place} has '{dimensions[0]}' as its rows and '{dimensions[1]}' as its columns, "
            f'which contradicts rows = "{rows}". Set rows = "{ends[1]}", or rename the '
            "dimensions if their names are wrong."
        )
    if "phony" in dimensions[0]:
        warn(
            f"{place} has no named dimensions, so its first was taken as its rows. If R, Julia, "
            "MATLAB or Fortran wrote it, those are what that program showed as columns."
        )
    if not array.is_sparse:
        check_memory(place, 24 * math.prod(array.shape))
    values = array.load()
    if not issparse(values):
        index = tuple(picked.get(axis, slice(None)) for axis in range(values.ndim))
        values = values[index].reshape(shape)
    down, across = (
        _labels(place, arrays, shape[0], *side) for side in zip(dimensions, ends, strict=True)
    )
    return Square(place, _checked(place, values), down, across)


def _picked(
    place: str, arrays: Arrays, array: Stored, where: Mapping[str, object]
) -> dict[int, int]:
    """The position that ``where`` picks along each axis that it names."""
    picked = {}
    for dimension, value in where.items():
        if dimension not in array.dimensions or dimension not in arrays:
            raise InputError(
                f"{place} has no coordinate '{dimension}' for where to pick from. Correct the "
                "name, or save the run that you need as one matrix."
            )
        choices = _texts(arrays[dimension])
        if (wanted := plain_id(str(value))) not in choices:
            raise InputError(
                f"{place} has no {dimension} of {value}. Choose one of: {listed(choices, 30)}."
            )
        picked[array.dimensions.index(dimension)] = choices.index(wanted)
    return picked


def _labels(place: str, arrays: Arrays, size: int, dimension: str, end: str) -> list[str] | None:
    """One side's ids: a list that is named as ids, or else its coordinate, or else its names."""
    lists = [
        name
        for name, array in arrays.items()
        if math.prod(array.shape) == size == max(array.shape, default=0)
    ]
    along = [name for name in lists if arrays[name].dimensions == (dimension,)]
    keys = {
        name: name_key(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))
        for name in along or lists
        if along or end_named(name) in (end, None)
    }
    for found in (
        [name for name, key in keys.items() if _IDS.fullmatch(key)],
        [name for name in along if name.rpartition("/")[2] == dimension],
        [name for name, key in keys.items() if _NAMES.fullmatch(key) or key.rstrip("s") == end],
    ):
        if found:
            name = next((name for name in found if end_named(name) == end), found[0])
            if len(found) > 1 or not along:
                warn(f"{place}: took the id of each {end} from '{name}'.")
            return _texts(arrays[name])
    return None


def _texts(array: Stored) -> list[str]:
    def text(item: Any) -> str:
        while isinstance(item, np.ndarray):  # a cell of a MATLAB cell array
            item = item.ravel()[0] if item.size else ""
        if isinstance(item, bytes):
            item = item.decode(errors="replace")
        return item.strip() if isinstance(item, str) else plain_id(str(item))

    return [text(item) for item in array.load().ravel()]


def _checked(place: str, values: Any) -> coo_array:
    if values.dtype.kind not in "biuf":
        raise InputError(
            f"{place} does not hold plain numbers. Save the matrix as a variable of its own, "
            "outside any struct or cell array."
        )
    if hasattr(values, "check_format"):
        values.check_format(full_check=True)  # SciPy's conversions trust the indices
    matrix = coo_array(values.astype(np.float64))
    for bad, problem in (
        (np.isnan(matrix.data), "a missing or fill value. If nothing moves there, write 0"),
        (np.isinf(matrix.data) | (matrix.data < 0), "a negative or infinite share. Correct it"),
    ):
        if bad.any():
            row, column = matrix.row[bad][0] + 1, matrix.col[bad][0] + 1
            more = f" and {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
            raise InputError(f"{place}, row {row}, column {column}{more}: there is {problem}.")
    matrix.eliminate_zeros()
    return matrix


def _size(shape: tuple[int, ...]) -> str:
    return " by ".join(f"{size:,}" for size in shape) or "one value"
