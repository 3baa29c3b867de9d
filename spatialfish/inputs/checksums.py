"""Checksums of input files, for the cache and for the record of what a result came from."""

import hashlib
from pathlib import Path

from spatialfish.inputs.files import existing, shapefile_parts


def checksum(path: str | Path) -> str:
    """SHA-256 of a file, of a shapefile with its sidecars, or of all the files in a folder.

    It follows the content: moving or renaming the input does not change it.
    """
    parts = parts_of(existing(path))
    if list(parts) == [""]:
        return _digest(parts[""])
    lines = [f"{_digest(file)} {name}" for name, file in sorted(parts.items())]
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()


def parts_of(path: Path) -> dict[str, Path]:
    """The files that make up an input, under names that don't depend on where it lies."""
    if path.is_dir():
        return {f.relative_to(path).as_posix(): f for f in path.rglob("*") if f.is_file()}
    if path.suffix.lower() == ".shp":
        return shapefile_parts(path)
    # While QGIS has a GeoPackage open, the latest edits are in the log beside it.
    log = path.with_name(f"{path.name}-wal")
    return {"": path, "-wal": log} if log.is_file() and log.stat().st_size else {"": path}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
