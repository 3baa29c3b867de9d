"""Atomic output: results appear whole or not at all, and never replace the user's own files.

While a run writes ``results``, the hidden folder ``.results.spatialfish`` beside it holds the lock,
the output so far, and any work that is saved for resuming. A manifest of checksums in ``results``
tells earlier results from files that the user added or changed.
"""

import errno
import hashlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from spatialfish.errors import InputError, warn
from spatialfish.storage.cache import write_atomically

MANIFEST = ".spatialfish.sha256"  # lists the files written, in the format of `sha256sum`

Move = tuple[Path, Path]  # source, destination

_HIDDEN = ".spatialfish"
_FILE_BROWSERS_OWN = {".ds_store", "._.ds_store", "thumbs.db", "desktop.ini"}
_MIN_FREE_BYTES = 100_000
_DISK_FULL_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def staged_folder(
    out: str | Path, *, overwrite: bool, keep_earlier: bool = False, inputs: Iterable[object] = ()
) -> Iterator[Path]:
    """Lock ``out``, and yield an empty folder whose files move into it if the block succeeds.

    Earlier results are then removed; with ``keep_earlier``, only those that were written again.
    Files that the user added or changed are always kept.
    """
    out = _resolved(out)
    check_free(out, overwrite=True, inputs=inputs)  # the rest is checked under the lock
    with _stage(out, overwrite=overwrite) as stage:
        yield stage
        with _as_input_errors(out):
            _move_in(stage, out, replaced=stage.with_name("replaced"), keep_earlier=keep_earlier)


@contextmanager
def output_folder(
    out: str | Path | None, *, overwrite: bool, inputs: Iterable[object] = ()
) -> Iterator[Path | None]:
    """A long command's ``staged_folder``, tried with a GeoPackage; or None if it has no ``out``."""
    if out is None:
        yield None
        return
    with staged_folder(out, overwrite=overwrite, inputs=inputs) as stage:
        _try_sqlite(stage / "segments.gpkg", _resolved(out))
        yield stage


@contextmanager
def staged_file(out: str | Path, *, overwrite: bool) -> Iterator[Path]:
    """Lock ``out``, and yield a temporary path whose file replaces it if the block succeeds."""
    out = _resolved(out)
    with _as_input_errors(out):
        if out.exists() and not out.is_file():
            raise InputError(f"{out} is a folder or a device. Give --out the name of a file.")
    with _stage(out, overwrite=overwrite) as stage:
        yield stage / out.name
        with _as_input_errors(out):
            (stage / out.name).replace(out)
            for log in _sqlite_logs(out):
                log.unlink()


def work_folder(out: str | Path, name: str) -> Path:
    """A folder for resumable work. Call this inside ``staged_folder(out)``, which locks it.

    It survives an interrupt, a failure or a kill, and is removed once the results are in place.
    Work under any other name is never removed.
    """
    hidden = _hidden_folder(_resolved(out))
    for kind in ("in-use", "work"):
        (hidden / kind / name).mkdir(parents=True, exist_ok=True)
    return hidden / "work" / name


def saved_work(out: str | Path) -> list[Path]:
    """The work folders that unfinished runs have left for ``out``, with the latest last."""
    folders = {file.parent for file in _hidden_folder(_resolved(out)).glob("work/*/*")}
    return sorted(folders, key=lambda folder: folder.stat().st_mtime)


def check_free(out: str | Path | None, *, overwrite: bool, inputs: Iterable[object] = ()) -> None:
    """Refuse a folder that can't be written, or that has contents, unless ``overwrite``.

    Even then, refuse it if any of the ``inputs`` is among its earlier results.
    """
    if out is None:
        return
    out = _resolved(out)
    with _as_input_errors(out):
        if out.exists() and not out.is_dir():
            raise InputError(f"{out} already exists and is not a folder. Choose another --out.")
        earlier = {path for path, _ in _listed_results(out)}
        for given in inputs:
            if isinstance(given, str | Path) and _resolved(given) in earlier:
                raise InputError(
                    f"{given} is read by this command, and would be removed with the other earlier "
                    f"results in {out}. Choose another --out."
                )
        if not overwrite:
            _refuse_occupied(out)
        _try_folders(out, earlier)


def _refuse_occupied(out: Path) -> None:
    ignored = {_HIDDEN, *_FILE_BROWSERS_OWN}
    if out.is_file() or any(entry.name.lower() not in ignored for entry in out.glob("*")):
        raise InputError(f"{out} already exists. Choose another --out, or add --overwrite.")


def _try_folders(out: Path, earlier: Iterable[Path]) -> None:
    """Raise now the error that making the hidden folder, or moving files into ``out``, would."""
    for folder in {out, *(path.parent for path in earlier if path.is_relative_to(out))}:
        if folder.is_dir() and not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    hidden = _hidden_folder(out)
    nearest = next(parent for parent in hidden.parents if parent.exists())
    with tempfile.TemporaryDirectory(prefix=".", dir=nearest) as trial:
        (trial / hidden.relative_to(nearest)).mkdir(parents=True)


def _try_sqlite(path: Path, out: Path) -> None:
    """A GeoPackage is an SQLite file, which asks more of its place than other files do."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.executescript("PRAGMA synchronous = OFF; CREATE TABLE trial (x)")
        str(path).encode()  # GDAL takes only UTF-8
    except (sqlite3.Error, UnicodeError) as error:
        if _is_disk_full(error, path.parent):
            raise
        raise InputError(
            f"{out} can't hold a GeoPackage ({error}). Choose an --out with a shorter and plainer "
            "path, on a local disk."
        ) from error
    path.unlink()


def _resolved(out: str | Path) -> Path:
    return Path(os.path.realpath(Path(out).expanduser()))


def _hidden_folder(out: Path) -> Path:
    # Stage inside `out` if its parent is read-only, or if it is a mount, which renames can't cross.
    if out.is_dir() and (os.path.ismount(out) or not os.access(out.parent, os.W_OK)):
        return out / _HIDDEN
    return out.with_name(f".{out.name}{_HIDDEN}")


@contextmanager
def _stage(out: Path, *, overwrite: bool) -> Iterator[Path]:
    hidden = _hidden_folder(out)
    stage, work = hidden / "stage", hidden / "work"
    with _locked(out, hidden):
        try:
            with _as_input_errors(out):
                if not overwrite:
                    _refuse_occupied(out)
                _clear(hidden)  # remove anything left by a killed run
                stage.mkdir()
            yield stage
            for used in hidden.glob("in-use/*"):
                shutil.rmtree(work / used.name, ignore_errors=True)
        except Exception as error:
            if not isinstance(error, InputError) and _is_disk_full(error, hidden):
                raise _disk_full_error(out) from error
            raise
        finally:
            _clear(hidden)
            for folder in [*work.glob("*"), work]:
                with suppress(OSError):
                    folder.rmdir()  # only if it is empty


@contextmanager
def _locked(out: Path, hidden: Path) -> Iterator[None]:
    """Hold an operating system lock, which is released even if the process is killed."""
    lock = FileLock(hidden / "lock", timeout=0)
    with _as_input_errors(out):
        hidden.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing {out}. Wait for it to finish, or choose another --out."
            ) from None
    try:
        yield
    finally:
        # Unlink before releasing: afterwards, the file might be the next run's lock.
        with suppress(OSError):
            (hidden / "lock").unlink()
        lock.release()
        with suppress(OSError):
            hidden.rmdir()


def _clear(hidden: Path) -> None:
    for name in ("stage", "replaced", "in-use"):
        shutil.rmtree(hidden / name, ignore_errors=True)


@contextmanager
def _as_input_errors(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _DISK_FULL_CODES:
            raise _disk_full_error(out) from error
        fix = (
            "Choose a shorter --out."
            if error.errno == errno.ENAMETOOLONG
            else "Close its files in other programs, or choose an --out in a folder that you may "
            "write to."
        )
        raise InputError(f"{out} can't be written ({error.strerror}). {fix}") from error


def _is_disk_full(error: Exception, folder: Path) -> bool:
    if isinstance(error, OSError) and error.errno in _DISK_FULL_CODES:
        return True
    # GDAL, SQLite and HDF5 report a full disk in their own words.
    if any(words in str(error) for words in ("disk is full", os.strerror(errno.ENOSPC))):
        return True
    return folder.exists() and shutil.disk_usage(folder).free < _MIN_FREE_BYTES


def _disk_full_error(out: Path) -> InputError:
    return InputError(
        f"The disk is full, so {out} was not written. Free some space and run again; where the "
        "command has --resume, that keeps the work done so far."
    )


def _move_in(stage: Path, out: Path, *, replaced: Path, keep_earlier: bool) -> None:
    """Move the files of ``stage`` into ``out``, and the results they replace into ``replaced``."""
    (stage / MANIFEST).unlink(missing_ok=True)
    files = (file for file in stage.rglob("*") if file.is_file())
    new = {file.relative_to(stage).as_posix(): _digest(file) for file in files}
    if not out.exists():
        (stage / MANIFEST).write_bytes(_manifest(new))
        stage.rename(out)
        return
    earlier = _unchanged_results(out)
    staying = {name: earlier[name] for name in earlier if keep_earlier and name not in new}
    leaving = [out / name for name in earlier if name not in staying]
    renamed = [(path, _spare_name(path)) for path in _in_the_way(out, new) if path not in leaving]
    moves = [(path, replaced / path.relative_to(out)) for path in leaving] + renamed
    moves += [
        (log, destination.with_name(destination.name + log.name[-4:]))
        for source, destination in moves
        for log in _sqlite_logs(source)
    ]
    # Every old file leaves before any new one arrives, and meanwhile the manifest lists both. So a
    # killed process never leaves a mixture of two runs, or a result mistaken for the user's file.
    write_atomically(out / MANIFEST, _manifest(earlier) + _manifest(new))
    (stage / MANIFEST).write_bytes(_manifest(staying | new))
    _move_all(moves + [(stage / name, out / name) for name in [*new, MANIFEST]])
    _remove_emptied_folders(leaving, out)
    for source, destination in renamed:
        warn(f"{source} was made or changed by you, so it was kept as {destination.name}.")


def _sqlite_logs(path: Path) -> list[Path]:
    """The SQLite logs that QGIS leaves by a GeoPackage, which would corrupt its replacement."""
    logs = (path.with_name(path.name + ending) for ending in ("-wal", "-shm"))
    return [log for log in logs if log.is_file()]


def _listed_results(out: Path) -> Iterator[tuple[Path, str]]:
    """Each file in the manifest of ``out``, with its checksum when it was written."""
    if (out / MANIFEST).is_file():
        for line in (out / MANIFEST).read_bytes().decode(errors="replace").splitlines():
            digest, _, name = line.partition("  ")
            yield out / name, digest


def _unchanged_results(out: Path) -> dict[str, str]:
    unchanged = {}
    for path, digest in _listed_results(out):
        # The folder may have come from someone else, so its manifest may point outside it.
        is_inside = path.is_file() and path.resolve() == path and path.is_relative_to(out)
        if is_inside and _digest(path) == digest and not _has_pending_edits(path):
            unchanged[path.relative_to(out).as_posix()] = digest
    return unchanged


def _has_pending_edits(path: Path) -> bool:
    return any(log.name.endswith("-wal") and log.stat().st_size for log in _sqlite_logs(path))


def _in_the_way(out: Path, names: dict[str, str]) -> list[Path]:
    """The existing paths that block a new file or one of its parent folders."""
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


def _manifest(digests: dict[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(digests.items())).encode()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
