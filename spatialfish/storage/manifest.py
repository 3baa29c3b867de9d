"""Replacing earlier results. A list of checksums tells them from the user's own files."""

import hashlib
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from spatialfish.errors import warn
from spatialfish.storage.cache import write_whole

MANIFEST = ".spatialfish.sha256"  # as `sha256sum --check` reads it

Move = tuple[Path, Path]  # source, destination


def move_in(stage: Path, out: Path, *, aside: Path, keep_earlier: bool) -> None:
    """Move the files of ``stage`` into ``out``, and those that they replace into ``aside``."""
    (stage / MANIFEST).unlink(missing_ok=True)
    files = (file for file in stage.rglob("*") if file.is_file())
    new = {file.relative_to(stage).as_posix(): _digest(file) for file in files}
    if not out.exists():
        (stage / MANIFEST).write_bytes(_listing(new))
        stage.rename(out)
        return
    earlier = _unchanged_results(out)
    staying = {name: earlier[name] for name in earlier if keep_earlier and name not in new}
    leaving = [out / name for name in earlier if name not in staying]
    renamed = [(path, _spare_name(path)) for path in _in_the_way(out, new) if path not in leaving]
    moves = [(path, aside / path.relative_to(out)) for path in leaving] + renamed
    moves += [
        (log, destination.with_name(destination.name + log.name[-4:]))
        for source, destination in moves
        for log in sqlite_logs(source)
    ]
    # All the old go before any new come, and both are listed meanwhile, so even a kill leaves no
    # mixture of two runs and no result that passes for the user's file.
    write_whole(out / MANIFEST, _listing(earlier) + _listing(new))
    (stage / MANIFEST).write_bytes(_listing(staying | new))
    _move_all(moves + [(stage / name, out / name) for name in [*new, MANIFEST]])
    _remove_emptied_folders(leaving, out)
    for source, destination in renamed:
        warn(f"{source} was made or changed by you, so it was kept as {destination.name}.")


def sqlite_logs(path: Path) -> list[Path]:
    """What QGIS leaves beside a GeoPackage. They would corrupt another file of that name."""
    logs = (path.with_name(path.name + ending) for ending in ("-wal", "-shm"))
    return [log for log in logs if log.is_file()]


def listed_results(out: Path) -> Iterator[tuple[Path, str]]:
    """Each file that was written to ``out``, with the digest that it had then."""
    if (out / MANIFEST).is_file():
        for line in (out / MANIFEST).read_bytes().decode(errors="replace").splitlines():
            digest, _, name = line.partition("  ")
            yield out / name, digest


def _unchanged_results(out: Path) -> dict[str, str]:
    unchanged = {}
    for path, digest in listed_results(out):
        # The folder may have come from someone else, so its list can't be trusted to stay inside.
        is_inside = path.is_file() and path.resolve() == path and path.is_relative_to(out)
        if is_inside and _digest(path) == digest and not _has_pending_edits(path):
            unchanged[path.relative_to(out).as_posix()] = digest
    return unchanged


def _has_pending_edits(path: Path) -> bool:
    return any(log.name.endswith("-wal") and log.stat().st_size for log in sqlite_logs(path))


def _in_the_way(out: Path, names: dict[str, str]) -> list[Path]:
    """Whatever stands where a new file goes, or where it needs a folder."""
    found = set()
    for name in names:
        path = out
        for part in Path(name).parts:
            path /= part
            if path.is_symlink() or path.is_file() or (path == out / name and path.exists()):
                found.add(path)
                break
    return sorted(found)


def _spare_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.yours{n if n > 1 else ''}") for n in count(1))
    return next(name for name in names if not (name.exists() or name.is_symlink()))


def _move_all(moves: list[Move]) -> None:
    """Make every move, or none."""
    done: list[Move] = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise


def _remove_emptied_folders(removed: list[Path], out: Path) -> None:
    folders = {folder for path in removed for folder in path.parents if out in folder.parents}
    for folder in sorted(folders, reverse=True):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def _listing(digests: dict[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(digests.items())).encode()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
