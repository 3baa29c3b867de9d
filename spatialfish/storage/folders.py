"""Output that appears whole or not at all, and never at the cost of the user's own files.

While a run writes ``results``, the hidden folder ``.results.spatialfish`` beside it holds the lock,
the output so far, and any work that is saved for resuming.
"""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from spatialfish.errors import InputError
from spatialfish.storage.manifest import listed_results, move_in, sqlite_logs

_HIDDEN = ".spatialfish"
_LEAST_FREE_BYTES = 100_000
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_free(out: str | Path | None, *, overwrite: bool, inputs: Iterable[object] = ()) -> None:
    """Refuse a place that holds anything, unless asked to overwrite.

    Even then, refuse one whose earlier results are among the paths in ``inputs``.
    """
    if out is None or not (place := Path(out).expanduser()).exists():
        return
    earlier = {path for path, _ in listed_results(_resolved(out))}
    for given in inputs:
        if isinstance(given, str | Path) and _resolved(given) in earlier:
            raise InputError(
                f"{given} is read by this command, and would be removed with the other earlier "
                f"results in {place}. Choose another --out."
            )
    if overwrite:
        return
    if not place.is_dir() or any(entry.name != _HIDDEN for entry in place.iterdir()):
        raise InputError(f"{place} already exists. Choose another --out, or add --overwrite.")


@contextmanager
def staged_folder(
    out: str | Path, *, overwrite: bool, keep_earlier: bool = False, inputs: Iterable[object] = ()
) -> Iterator[Path]:
    """Lock ``out``, and give an empty folder whose files move into it if the block succeeds.

    Earlier results are then removed; with ``keep_earlier``, only those that were written anew.
    Files that the user added or changed are always kept.
    """
    out = _resolved(out)
    with _explained(out):
        if out.exists() and not out.is_dir():
            raise InputError(f"{out} already exists and is not a folder. Choose another --out.")
        check_free(out, overwrite=True, inputs=inputs)  # the rest is checked under the lock
    with _stage(out, overwrite=overwrite) as stage:
        yield stage
        with _explained(out):
            move_in(stage, out, aside=stage.with_name("replaced"), keep_earlier=keep_earlier)


@contextmanager
def staged_file(out: str | Path, *, overwrite: bool) -> Iterator[Path]:
    """Lock ``out``, and give a path whose file takes its place if the block succeeds."""
    out = _resolved(out)
    with _explained(out):
        if out.exists() and not out.is_file():
            raise InputError(f"{out} is a folder or a device. Give --out the name of a file.")
    with _stage(out, overwrite=overwrite) as stage:
        yield stage / out.name
        with _explained(out):
            (stage / out.name).replace(out)
            for log in sqlite_logs(out):
                log.unlink()


def work_folder(out: str | Path) -> Path:
    """A folder for work in progress. Call this inside ``staged_folder(out)``, which locks it.

    It outlives an interrupt, a failure or a kill, and goes once the results have moved in.
    """
    work = _hidden_folder(_resolved(out)) / "work"
    work.mkdir(parents=True, exist_ok=True)
    return work


def _resolved(out: str | Path) -> Path:
    return Path(os.path.realpath(Path(out).expanduser()))


def _hidden_folder(out: Path) -> Path:
    # Files can't be renamed into a mounted volume from beside it.
    if out.is_dir() and (os.path.ismount(out) or not os.access(out.parent, os.W_OK)):
        return out / _HIDDEN
    return out.with_name(f".{out.name}{_HIDDEN}")


@contextmanager
def _stage(out: Path, *, overwrite: bool) -> Iterator[Path]:
    hidden = _hidden_folder(out)
    stage, work = hidden / "stage", hidden / "work"
    with _locked(out, hidden):
        try:
            with _explained(out):
                check_free(out, overwrite=overwrite)
                if out.is_dir() and not os.access(out, os.W_OK):
                    raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
                _clear(hidden)  # of what a killed run left
                stage.mkdir()
            yield stage
            shutil.rmtree(work, ignore_errors=True)
        except Exception as error:
            if not isinstance(error, InputError) and _ran_out_of_room(error, hidden):
                raise _no_room(out) from error
            raise
        finally:
            _clear(hidden)
            with suppress(OSError):
                work.rmdir()


@contextmanager
def _locked(out: Path, hidden: Path) -> Iterator[None]:
    """The system holds the lock for the process, so it ends when the process does."""
    lock = FileLock(hidden / "lock", timeout=0)
    with _explained(out):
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
        # Removed while it is held, or it might by then be the next run's lock.
        with suppress(OSError):
            (hidden / "lock").unlink()
        lock.release()
        with suppress(OSError):
            hidden.rmdir()


def _clear(hidden: Path) -> None:
    for name in ("stage", "replaced"):
        shutil.rmtree(hidden / name, ignore_errors=True)


@contextmanager
def _explained(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise _no_room(out) from error
        raise InputError(
            f"{out} can't be written ({error.strerror}). Close its files in other programs, or "
            "choose an --out in a folder that you may write to."
        ) from error


def _ran_out_of_room(error: Exception, folder: Path) -> bool:
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return True
    # GDAL, SQLite and HDF5 report a full disk in their own words.
    if any(words in str(error) for words in ("disk is full", os.strerror(errno.ENOSPC))):
        return True
    return folder.exists() and shutil.disk_usage(folder).free < _LEAST_FREE_BYTES


def _no_room(out: Path) -> InputError:
    return InputError(
        f"The disk is full, so {out} was not written. Free some space and run again; where the "
        "command has --resume, that keeps the work done so far."
    )
