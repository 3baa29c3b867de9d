"""Reading a map layer from any supported format, and finding its fields."""

import re
import tempfile
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from spatialfish.arrays import Bools
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.crs import resolve_crs
from spatialfish.inputs.features import KINDS, Features, Layer, Repairs, concatenated, dimensions_in
from spatialfish.inputs.files import existing
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.labels import plain_labels, printable
from spatialfish.inputs.map_files import ARCHIVE_SUFFIXES, MAP_SUFFIXES, find_layers
from spatialfish.inputs.tables import table_of

_OPTION = "--layer (layer in a scenario)"
_SHAPEFILE_NAME_LENGTH = 10


def is_layer_file(path: str | Path) -> bool:
    return Path(path).suffix.lower() in MAP_SUFFIXES + ARCHIVE_SUFFIXES or Path(path).is_dir()


def read_layer(
    path: str | Path,
    *,
    want: tuple[str, ...],
    layer: str | None = None,
    crs: Any = None,
    where: Mapping[str, object] | None = None,
    usual_layer: str | None = None,
    keep_repeats: bool = False,
    keep_empty: bool = False,
) -> gpd.GeoDataFrame:
    """The ``"points"``, ``"lines"`` or ``"polygons"`` of a map: valid, 2-D and in their own CRS.

    With no ``layer``, this reads the ``usual_layer`` if there is one, or else the only layer with
    the geometry in ``want``, or every folder of a KML file. ``crs`` replaces the one that the file
    states, and ``where`` picks features as it does a table's rows. Repairs are reported in one
    warning. Overlaps stay, since their meaning depends on the use. Exact duplicates are dropped
    unless ``keep_repeats``, which suits records such as dives. With ``keep_empty``, a feature that
    is dropped or not picked keeps its row, with no geometry.
    """
    path = existing(path)
    try:
        with tempfile.TemporaryDirectory(prefix="spatialfish-") as temp_folder:
            layers = find_layers(path, Path(temp_folder))
            if layer is None and any(each.name == usual_layer for each in layers):
                layer = usual_layer
            chosen = layers if layer is None else [_layer_named(layers, layer, path)]
            names, features = _select(want, chosen, path)
    except OSError as error:
        raise InputError(
            f"{path} can't be read ({error.strerror}). Check that you may read it, and that there "
            f"is room for a copy in {tempfile.gettempdir()}."
        ) from error
    place = f"{path}, layer '{names[0]}'" if len(layers) > len(names) == 1 else str(path)
    features = replace(
        features, attributes=_distinctly_named(printable(features.attributes, place))
    )
    picked = _picked(features.attributes, where or {}, path)
    frame = _repaired(features, picked, place, want=want, crs=crs, keep_repeats=keep_repeats)
    return frame if keep_empty else frame[~frame.geometry.isna()].reset_index(drop=True)


def find_column(
    frame: pd.DataFrame, name: str, path: str | Path, *, required: bool = True
) -> str | None:
    """The field of this name, ignoring case, or as a shapefile truncates it to ten letters."""
    fields = [field for field in frame.columns if frame[field].dtype.name != "geometry"]
    if name in fields:
        return name
    found = [field for field in fields if name_key(field) == name_key(name)]
    if not found and len(name) > _SHAPEFILE_NAME_LENGTH:
        cut = name[:_SHAPEFILE_NAME_LENGTH].casefold()
        found = [field for field in fields if field.casefold() == cut.rstrip()]
        if found:  # when two names are cut to the same letters, the second gets a number
            found += [
                field for field in fields if field.casefold() in (f"{cut[:8]}_1", f"{cut[:9]}1")
            ]
    if len(set(found)) > 1:
        raise InputError(
            f"{path}: '{name}' could be any of the fields {listed(found)}. Give the name exactly "
            "as the file has it, or rename the others."
        )
    if required and not found:
        choices = suggestion(name, fields) if fields else "It has no fields at all."
        raise InputError(f"{path} has no field '{name}'. {choices}")
    return found[0] if found else None


def label_column(
    frame: pd.DataFrame, name: str, path: str | Path, *, blank_ok: bool = False
) -> NDArray[np.object_]:
    """A field as text. Text stays as it is written, and the number 7.0 is ``7``."""
    field = find_column(frame, name, path)
    labels = np.array([_label(value) for value in frame[field]], dtype=object)
    if not blank_ok and len(blank := np.flatnonzero(labels == "")):
        raise InputError(
            f"{path}, field '{field}', feature {listed(blank + 1)}: a value is needed. Fill it in, "
            "remove the feature, or choose another field."
        )
    return labels


def labelled(frame: gpd.GeoDataFrame, path: str | Path) -> pd.DataFrame:
    """Every field as text."""
    names = frame.columns.drop(frame.geometry.name)
    cells = {name: plain_labels(label_column(frame, name, path, blank_ok=True)) for name in names}
    return pd.DataFrame(cells, index=frame.index)


def _picked(attributes: pd.DataFrame, where: Mapping[str, object], path: Path) -> Bools:
    if not where:
        return np.ones(len(attributes), dtype=bool)
    fields = pd.DataFrame({name: attributes[find_column(attributes, name, path)] for name in where})
    return table_of(fields, path, {}).holds(where)


def _label(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return unicodedata.normalize("NFC", str(value).strip())


def _layer_named(layers: list[Layer], name: str, path: Path) -> Layer:
    exact = [layer for layer in layers if layer.name == name]
    alike = [layer for layer in layers if name_key(layer.name) == name_key(name)]
    if len(exact or alike) != 1:
        choices = suggestion(name, (layer.name for layer in layers))
        raise InputError(f"{path} has no layer '{name}'. {choices}")
    return (exact or alike)[0]


def _select(want: tuple[str, ...], layers: list[Layer], path: Path) -> tuple[list[str], Features]:
    """The names and features of the layers that hold the wanted kinds of geometry."""
    wanted = " or ".join(want)
    read = {layer: layer.read() for layer in layers if layer.kind in (None, *want)}
    kinds = {layer: [layer.kind] for layer in layers if layer.kind} | {
        layer: [KINDS[dimension] for dimension in sorted(dimensions_in(features.shapes))]
        for layer, features in read.items()
    }
    useful = [layer for layer in read if set(kinds[layer]) & set(want)]

    def described(some: list[Layer]) -> str:
        texts = (f"'{layer.name}' ({' and '.join(kinds[layer]) or 'empty'})" for layer in some)
        return listed(texts, most=30)

    if not useful:
        has = f", only {described(layers)}" if layers else ""
        raise InputError(f"{path} holds no {wanted}{has}. Give a layer of {wanted}.")
    # Protected Planet gives the sites that have no outline as points, in a twin of the polygons.
    twins = {
        re.sub("poly(gon)?", "point", layer.name)
        for layer in useful
        if kinds[layer] == ["polygons"]
    }
    useful = [layer for layer in useful if not (layer.name in twins and kinds[layer] == ["points"])]
    if len(useful) > 1 and not all(layer.is_folder for layer in useful):
        raise InputError(
            f"{path} has {len(useful)} layers that could be meant: {described(useful)}. "
            f"Choose one with {_OPTION}. If they are parts of one map, merge them in a GIS."
        )
    others = [layer for layer in layers if layer not in useful and kinds[layer]]
    if len(useful) > 1 or others:
        rest = f", and not {described(others)}" if others else ""
        warn(f"{path}: read {described(useful)}{rest}. To choose one layer, use {_OPTION}.")
    return [layer.name for layer in useful], concatenated([read[layer] for layer in useful], path)


def _repaired(
    features: Features,
    picked: Bools,
    place: str,
    *,
    want: tuple[str, ...],
    crs: Any,
    keep_repeats: bool,
) -> gpd.GeoDataFrame:
    repairs = Repairs(features.shapes, picked)
    if features.open_rings:
        repairs.done.append(f"closed the open outlines of {features.open_rings:,} of its features")
    repairs.drop_unusable()
    repairs.keep_kinds([KINDS.index(kind) for kind in want])
    if repairs.kept.any():
        crs = resolve_crs(features.crs, crs, shapely.get_coordinates(repairs.shapes), place)
        if crs.is_geographic:
            repairs.join_across_180()
    repairs.make_valid()
    if not keep_repeats:
        repairs.drop_repeats(features.attributes)
    report = "; ".join(repairs.done)
    if not repairs.kept.any():
        raise InputError(f"{place} has nothing that can be used: {report}. Draw it again.")
    if report:
        warn(f"{place}: {report}.")
    attributes = features.attributes.reset_index(drop=True)
    return gpd.GeoDataFrame(attributes, geometry=repairs.shapes, crs=crs)


def _distinctly_named(attributes: pd.DataFrame) -> pd.DataFrame:
    """Number any field whose name is ``geometry`` or repeats another, as truncated names can."""
    names = ["geometry"]
    for name in attributes.columns:
        stem, copies = name[:8], 0
        while name in names:
            copies += 1
            name = f"{stem}_{copies}"
        names.append(name)
    return attributes.set_axis(names[1:], axis="columns")
