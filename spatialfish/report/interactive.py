"""The interactive map in a page, and the packing of its data for ``assets/map_data.js``.

It has a small canvas renderer of its own, in ``assets/``, because charting libraries can't recolour
100,000 lines at the pace of a slider.
"""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spatialfish.report.colouring import (
    MOST_KEYS,
    NOTHING,
    Classes,
    Colouring,
    grey_meanings,
    on_one_scale,
    scale_ticks,
)
from spatialfish.report.scene import COAST, LAND, RESERVE, WATER, Outlines, Scene

NO_VALUE = -1
_PER_DECADE, _LEAST_POWER = 180, -30  # of `rounded_codes`; numberOf in map_data.js must match

MOST_VALUES = 6_000_000  # in all layers together, so that the page is small enough to email
_MOST_VERTICES = 450_000
_GRID = 2**16  # cells across the map for thinning vertices; positions are stored 4 times finer


def packed(rows: NDArray[Any]) -> dict[str, Any]:
    """Compress integers of shape [row, column], where each row is much like the one before.

    Rows are delta-encoded, with the sign in the lowest bit (zigzag). The bytes are then grouped by
    significance, which leaves long runs of zeros for zlib.
    """
    whole = rows.astype(np.int32, copy=False)
    steps: NDArray[Any] = np.diff(whole, axis=0, prepend=np.int32(0)).ravel()
    zigzag = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    width = max(1, (int(zigzag.max(initial=0)).bit_length() + 7) // 8)
    planes = zigzag.view(np.uint8).reshape(-1, 4).T[:width]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # as compact as the default, and far quicker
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


@dataclass(frozen=True, eq=False)
class MapLayer:
    """A colouring, listed in the map's menu by its label. Its values may be [frame, segment].

    ``option`` is the strategy or network that it belongs to. With None, it shows under every
    option.
    """

    colouring: Colouring
    option: str | None = None


@dataclass(frozen=True, eq=False)
class InteractiveMap:
    """Layers with one label share a scale. A hover shows every layer of the chosen option.

    ``frames`` names the steps of the slider, such as years. ``reserves`` is true for closed
    segments, and may be a mapping by option. ``details`` are more labels for each segment, shown
    only on hover. The map opens at the first layer and the last frame.
    """

    scene: Scene
    layers: Sequence[MapLayer]
    caption: str = ""
    frames: Sequence[object] = ()
    reserves: Mapping[str, ArrayLike] | ArrayLike | None = None
    details: Mapping[str, ArrayLike] = field(default_factory=dict)
    option_label: str = "Strategy"
    frame_label: str = "Year"
    first_option: str | None = None
    macro: ClassVar[str] = "map"

    @property
    def options(self) -> list[str]:
        return list(dict.fromkeys(each.option for each in self.layers if each.option is not None))

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(each.colouring.label for each in self.layers))

    @property
    def payload(self) -> dict[str, Any]:
        options, labels = self.options, self.labels
        colourings = on_one_scale([each.colouring for each in self.layers])
        return {
            **self._geometry(),
            "colours": {
                "water": WATER,
                "land": LAND,
                "coast": COAST,
                "reserve": RESERVE,
                "nothing": NOTHING,
            },
            "frames": [str(each) for each in self.frames],
            "scales": [_scale([c for c in colourings if c.label == label]) for label in labels],
            "layers": [
                {
                    "scale": labels.index(colouring.label),
                    "option": None if layer.option is None else options.index(layer.option),
                    "codes": _codes(colouring),
                }
                for layer, colouring in zip(self.layers, colourings, strict=True)
            ],
            "reserves": [self._closed(option) for option in options or [""]],
            "details": [_detail(label, values) for label, values in self.details.items()],
        }

    def _geometry(self) -> dict[str, Any]:
        scene = self.scene
        left, bottom, right, top = scene.view
        cell = max(right - left, top - bottom) / _GRID
        origin, step = (left, bottom), cell / 4
        return {
            "kind": "straight" if scene.is_straight else scene.kind,
            "count": len(scene),
            "metres": step,
            "typicalLength": scene.typical_length / step,
            "view": [(right - left) / step, (top - bottom) / step],
            "surroundings": ((np.array(scene.surroundings) - np.tile(origin, 2)) / step).tolist(),
            "segments": packed_outlines(_thinned_to_fit(scene.outlines, cell), origin, step),
            "land": packed_outlines(_thinned_to_fit(scene.land_outlines, cell), origin, step),
        }

    def _closed(self, option: str) -> dict[str, Any]:
        closed = self.reserves.get(option) if isinstance(self.reserves, Mapping) else self.reserves
        return packed(np.broadcast_to(np.asarray(closed, dtype=bool), (1, len(self.scene))))


def _thinned_to_fit(outlines: Outlines, cell: float) -> Outlines:
    """The outlines, thinned until they have few enough vertices for a page."""
    most = max(_MOST_VERTICES, 4 * len(outlines.shape))
    while len((thinned := outlines.thinned(cell)).xy) > most:
        cell *= 1.5
    return thinned


def _scale(alike: Sequence[Colouring]) -> dict[str, Any]:
    first = alike[0]
    shared = {
        "label": first.label,
        "colours": first.colours,
        "missing": first.missing,
        "grey": grey_meanings(alike),
    }
    if isinstance(first, Classes):
        return shared | {"names": first.names, "hasKey": len(first.names) <= MOST_KEYS}
    return shared | {"limits": first.span, "ticks": scale_ticks(first, alike), "zero": first.zero}


def _codes(colouring: Colouring) -> dict[str, Any]:
    codes = colouring.codes() if isinstance(colouring, Classes) else rounded_codes(colouring.values)
    return packed(np.atleast_2d(codes))


def _detail(label: str, values: ArrayLike) -> dict[str, Any]:
    values = np.asarray(values)
    if values.dtype.kind in "iu" and np.abs(values).max() < 2**29:  # ids, which need no names
        return {"label": label, "names": None, "codes": packed(values[:, None])}
    classes = Classes(values, label)
    return {"label": label, "names": classes.names, "codes": packed(classes.codes()[:, None])}
