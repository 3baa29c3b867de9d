"""Checksums of input files, for the cache and for the record of what a result came from."""

import hashlib
from pathlib import Path

from spatialfish.inputs.files import existing, shapefile_parts


def checksum(path: str | Path) -> str:
    """SHA-256 of a file, of a shapefile with its sidecars, or of all the files in a folder.

    It follows the content: moving or renaming the input does not change it.
    """
    path = existing(path)
    if path.is_dir():
        parts = {file.relative_to(path).as_posix(): file for file in path.rglob("*")}
    elif path.suffix.lower() == ".shp":
        parts = shapefile_parts(path)
    else:
        # While QGIS has a GeoPackage open, the latest edits are in the log beside it.
        log = path.with_name(f"{path.name}-wal")
        if not (log.is_file() and log.stat().st_size):
            return _digest(path)
        parts = {"": path, "-wal": log}
    lines = [f"{_digest(file)} {name}" for name, file in sorted(parts.items()) if file.is_file()]
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
