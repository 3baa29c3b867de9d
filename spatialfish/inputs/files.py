"""Finding an input on the local disk, and the limits on its size."""

from pathlib import Path

import psutil

from spatialfish.errors import InputError, suggestion

MB = 10**6
LARGEST_TEXT_BYTES = 10 * MB
LARGEST_TABLE_BYTES = 500 * MB
LARGEST_LAYER_BYTES = 2000 * MB
LARGEST_UNPACKED_BYTES = 2000 * MB

_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_REMOTE_STARTS = ("/vsi", "http:", "https:", "ftp:", "s3:", "gs:")


def existing(path: str | Path) -> Path:
    """The path of an ordinary file or folder on this machine."""
    path = Path(path)
    if path.as_posix().lower().startswith(_REMOTE_STARTS) and not path.exists():
        raise InputError(f"{path}: only local files are read. Download it and give its path.")
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    if not path.exists():
        raise InputError(f"{path}: there is no such file. {_near_miss(path)}")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a pipe or a device. Save the data in a file.")
    return path


def read_bytes(path: Path, *, limit: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    check_size(path, path.stat().st_size, limit=limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} can't be read ({error.strerror}). Close it in other programs, and check "
            "that you may read it."
        ) from error


def check_size(path: str | Path, size: int, *, limit: int, verb: str = "holds") -> None:
    if size > limit:
        raise InputError(
            f"{path} {verb} {size / MB:,.0f} MB, and the limit is {limit / MB:,.0f} MB. "
            "Check that it is the right file, or save just the part that you need."
        )


def check_memory(path: str | Path, needed: int) -> None:
    total = psutil.virtual_memory().total
    if needed > total:
        raise InputError(
            f"{path} needs about {needed / MB:,.0f} MB of memory to read, and this machine has "
            f"{total / MB:,.0f} MB. Save just the part that you need."
        )


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files that make up a shapefile, by their suffix in lower case."""
    exact_names_last = sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
    return {
        file.suffix.lower(): file
        for file in exact_names_last
        if file.stem.lower() == path.stem.lower()
        and file.suffix.lower() in _SHAPEFILE_SUFFIXES
        and file.is_file()
    }


def _near_miss(path: Path) -> str:
    alike = [
        file.name for file in path.parent.glob("*") if file.suffix.lower() == path.suffix.lower()
    ]
    return suggestion(path.name, sorted(alike)) if alike and path.suffix else "Check the path."
