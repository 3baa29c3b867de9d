"""Finding an input on the local disk, and the limits on its size."""

import os
from pathlib import Path

from spatialfish.errors import InputError

_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def existing(path: str | Path) -> Path:
    path = Path(os.path.expanduser(path))
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    return path


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files that make up a shapefile, by their suffix in lower case."""
    return {
        file.suffix.lower(): file
        for file in sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
        if file.stem.lower() == path.stem.lower() and file.suffix.lower() in _SHAPEFILE_SUFFIXES
    }
