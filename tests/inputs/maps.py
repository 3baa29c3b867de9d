"""Small maps, and the ways in which people save them."""

import json
import zipfile

import geopandas as gpd
import shapely

from spatialfish.inputs.layers import read_layer

LABELS = ["007", "6-10", "Baie Sainte-Th\u00e9r\u00e8se"]
BOXES = [shapely.box(-123.5 + n / 10, 48.5, -123.45 + n / 10, 48.55) for n in range(3)]


def beds(shapes=BOXES, crs="EPSG:4326"):
    return gpd.GeoDataFrame({"label": LABELS[: len(shapes)]}, geometry=list(shapes), crs=crs)


def saved(frame, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_file(path, **options)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def files_in(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def geojson(path, shapes, properties=None, **members):
    features = [
        {"type": "Feature", "geometry": getattr(shape, "__geo_interface__", shape), "properties": p}
        for shape, p in zip(shapes, properties or [{}] * len(shapes), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def polygons(path, **options):
    return read_layer(path, want=("polygons",), **options)


def assert_is_beds(frame):
    assert list(frame["label"]) == LABELS
    assert not frame.has_z.any()
    apart = shapely.hausdorff_distance(frame.to_crs(4326).geometry.to_numpy(), BOXES)
    assert apart.max() < 1e-7
