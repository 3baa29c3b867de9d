"""Writing results to a folder of files, and loading them again."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.coast.saved import LAND, SEGMENTS
from spatialfish.errors import InputError
from spatialfish.inputs.map_files import find_layers
from spatialfish.results.dataset import FORMAT
from spatialfish.results.details import Layers
from spatialfish.results.results import Results, details
from spatialfish.storage.spreadsheets import unescape_formula, unique_safe_names, write_csv

_LABELS = ("strategy", "area", "fleet")
_LONGER_RUN = "sustained"
_MOST_UNINDEXED = 50_000  # features: an index adds a third to the file, and small layers need none
_COAST_LAYERS = (SEGMENTS, LAND)


def write_results(results: Results, folder: Path) -> None:
    write_csv(results.yearly, folder / "yearly.csv")
    if "history_year" in results.dataset.dims:
        write_csv(_history_table(results.dataset), folder / "history.csv")
    write_csv(results.summary, folder / "summary.csv")
    write_csv(results.differences(), folder / "differences.csv")
    write_csv(results.objectives, folder / "objectives.csv")
    if (longer_run := details(results).longer_run) is not None:
        write_csv(longer_run, folder / f"{_LONGER_RUN}.csv")
    tables = [name for name in results.tables if name != "logbook"]
    for name in tables:
        write_csv(results.tables[name], folder / f"{name}.csv")
    dataset = results.dataset.assign_attrs(
        tables=json.dumps(tables), extended=int(longer_run is not None)
    )
    with ThreadPoolExecutor(1) as beside:  # HDF5 compresses without the GIL
        written = beside.submit(_write_dataset, dataset, folder / "results.nc")
        _write_layer(results.logbook, folder / "logbook.gpkg", "logbook")
        _write_maps(results, folder / "segments.gpkg")
        written.result()


def _write_dataset(dataset: xr.Dataset, path: Path) -> None:
    large = [name for name, each in dataset.items() if each.size > 1000 and each.dtype != object]
    packed = {name: {"zlib": True, "complevel": 1, "shuffle": True} for name in large}
    dataset.to_netcdf(path, engine="h5netcdf", encoding=packed)


def load_results(folder: str | Path) -> Results:
    """Load the folder that a run wrote, in this release or any earlier one.

    Parameters
    ----------
    folder
        The run's ``out`` folder, or the ``results.nc`` in it.

    Returns
    -------
    Results
        As :func:`run` returned them. Maps and field data are read from the folder on first use.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 5,
    ...     "replicates": 4,
    ...     "coast": {"straight_km": 30},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "strategy": [{"name": "annual"}],
    ... }
    >>> _ = spatialfish.run(scenario, out="trial", report=False)
    >>> results = spatialfish.load_results("trial")
    >>> results.strategies, results.dataset.sizes["year"]
    (['annual'], 5)
    """
    folder = Path(folder)
    folder = (folder.parent if folder.name == "results.nc" else folder).absolute()
    dataset = _read_dataset(folder / "results.nc")
    names = json.loads(dataset.attrs.pop("tables"))
    is_extended = dataset.attrs.pop("extended", False)

    def layers() -> Layers:
        path = _existing(folder / "segments.gpkg")
        found = _read_layers(path, SEGMENTS, LAND)
        return Layers(_in_stored_order(found[SEGMENTS], dataset, path), found.get(LAND))

    def tables() -> dict[str, pd.DataFrame]:
        logbook = _read_layers(_existing(folder / "logbook.gpkg"), "logbook")
        return logbook | {name: _read_csv(folder, name) for name in names}

    return Results(
        dataset, layers, tables, lambda: _read_csv(folder, _LONGER_RUN) if is_extended else None
    )


def _history_table(dataset: xr.Dataset) -> pd.DataFrame:
    past = dataset[[name for name in dataset if str(name).startswith("history_")]]
    table = past.to_dataframe(["replicate", "history_year"]).reset_index()
    return table.rename(columns=lambda name: name.removeprefix("history_")).replace(np.inf, np.nan)


def _write_maps(results: Results, path: Path) -> None:
    segments, land = details(results).layers
    _write_layer(segments, path, SEGMENTS)
    names = unique_safe_names([*_COAST_LAYERS, *results.strategies])[len(_COAST_LAYERS) :]
    for strategy, name in zip(results.strategies, names, strict=True):
        _write_layer(results.map(strategy), path, name)
    if land is not None:
        _write_layer(land, path, LAND)


def _write_layer(layer: gpd.GeoDataFrame, path: Path, name: str) -> None:
    is_large = len(layer) > _MOST_UNINDEXED
    layer.to_file(path, layer=name, driver="GPKG", index=False, SPATIAL_INDEX=is_large)


def _read_layers(path: Path, needed: str, *optional: str) -> dict[str, gpd.GeoDataFrame]:
    """Read with the input guards, since results may come from anyone, but with no repairs."""
    with tempfile.TemporaryDirectory(prefix="spatialfish-") as temporary:
        layers = find_layers(path, Path(temporary))
        found = {each.name: each.read() for each in layers if each.name in (needed, *optional)}
    if needed not in found:
        raise InputError(f"{path} has no layer '{needed}'. Put the original file back.")
    return {
        name: gpd.GeoDataFrame(each.attributes, geometry=each.shapes, crs=each.crs)
        for name, each in found.items()
    }


def _read_dataset(path: Path) -> xr.Dataset:
    try:
        dataset = xr.load_dataset(_existing(path), engine="h5netcdf", decode_timedelta=False)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Copy it again, or run the scenario again."
        ) from None
    version = dataset.attrs.get("format_version")
    if version is None or "spatialfish_version" not in dataset.attrs:
        raise InputError(f"{path} was not written by spatialfish. Name the folder of a run.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT}. "
            "Upgrade spatialfish."
        )
    return dataset


def _in_stored_order(
    segments: gpd.GeoDataFrame, dataset: xr.Dataset, path: Path
) -> gpd.GeoDataFrame:
    """The segments in the dataset's order, as the layer may have been sorted or edited in a GIS."""
    ids = pd.Index(segments["segment_id"])
    if ids.has_duplicates or ((rows := ids.get_indexer(dataset["segment"].to_numpy())) < 0).any():
        raise InputError(
            f"{path} no longer has each segment of results.nc once. Put the original back, or run "
            "the scenario again."
        )
    return segments.iloc[rows].reset_index(drop=True)


def _read_csv(folder: Path, name: str) -> pd.DataFrame:
    path = _existing(folder / f"{Path(name).name}.csv")
    labels = dict.fromkeys(_LABELS, unescape_formula)
    return pd.read_csv(path, converters=labels)


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"There is no {path}. Name the whole folder that a run wrote.")
    return path
