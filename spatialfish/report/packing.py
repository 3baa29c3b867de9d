"""Millions of numbers in few bytes of a page. ``assets/map_data.js`` undoes each step."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spatialfish.report.outlines import Outlines

NO_VALUE = -1
_PER_DECADE, _LEAST_POWER = 180, -30


def packed(rows: NDArray[Any]) -> dict[str, Any]:
    """Whole numbers as [row, column], where each row is much like the one before.

    Rows become differences, with the sign in the lowest bit; the bytes are grouped by significance,
    which leaves long runs of zeros; and zlib does the rest.
    """
    whole = rows.astype(np.int32, copy=False)
    steps: NDArray[Any] = np.diff(whole, axis=0, prepend=np.int32(0)).ravel()
    folded = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    width = max(1, (int(folded.max(initial=0)).bit_length() + 7) // 8)
    planes = folded.view(np.uint8).reshape(-1, 4).T[:width]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as a full search, and far quicker
    data = packer.compress(planes.tobytes()) + packer.flush()
    return {"columns": rows.shape[1], "width": width, "data": base64.b64encode(data).decode()}


def packed_outlines(outlines: Outlines, origin: ArrayLike, step: float) -> dict[str, Any]:
    """Vertices in whole steps from the origin, and each part's end and shape."""
    ends = np.cumsum(np.bincount(outlines.part, minlength=len(outlines.shape)))
    return {
        "xy": packed(np.rint((outlines.xy - np.asarray(origin)) / step)),
        "parts": packed(np.column_stack([ends, outlines.shape])),
    }


def rounded_codes(values: ArrayLike) -> NDArray[np.int32]:
    """Numbers rounded to two figures, or three if the first is 1, as codes that rise with size.

    The digits run from 20 to 199 in each decade. Zero is 0, NaN is -1, and negatives lie below.
    """
    values = np.asarray(values, dtype=np.float32)
    size = np.abs(values)
    size = np.where(np.isfinite(size) & (size > 0), np.maximum(size, np.float32(1e-28)), np.nan)
    power = np.floor(np.log10(size / 20))
    codes = (power - _LEAST_POWER) * _PER_DECADE + np.rint(size / 10**power) - 20
    codes = np.where(values == 0, 0, np.copysign(codes, values))
    return np.where(np.isnan(codes), NO_VALUE, codes).astype(np.int32)
