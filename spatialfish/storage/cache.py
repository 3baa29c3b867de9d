"""A cache on disk, keyed by content. Losing or damaging it costs time and nothing else."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from spatialfish.errors import collected_warnings, warn

T = TypeVar("T")

_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """``$SPATIALFISH_CACHE`` or the user's cache folder; failing that, a private temporary one."""
    chosen = os.environ.get("SPATIALFISH_CACHE") or platformdirs.user_cache_dir("spatialfish")
    if _is_writable(Path(chosen)):
        return Path(chosen)
    if not hasattr(os, "getuid"):
        return None
    fallback = Path(tempfile.gettempdir()) / f"spatialfish-{os.getuid()}"
    # Entries are pickles, so a folder that someone else could fill must never be read.
    if _is_writable(fallback):
        status = fallback.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return fallback
    return None


def fingerprint(*parts: object) -> str:
    """A short digest of bytes, and of the ``repr`` of anything else."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(
            hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest()
        )
    return digest.hexdigest()[:24]


def cached(subfolder: str, key: str, build: Callable[[], T]) -> T:
    """The cached result of ``build`` for this key, with its warnings repeated; built if absent."""
    folder = cache_folder()
    if folder is None:
        return build()
    path = folder / subfolder / f"{key}.pickle"
    try:
        value, messages = unseal(path.read_bytes())
    except Exception:  # absent, damaged, or pickled by other versions of the libraries
        with collected_warnings() as messages:
            value = build()
        with suppress(OSError):
            write_atomically(path, seal((value, messages)))
    else:
        for message in messages:
            warn(message)
    return value


def seal(value: object) -> bytes:
    """Pickle a value with a checksum in front, so that `unseal` can detect damage."""
    payload = pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
    return hashlib.sha256(payload).digest() + payload


def unseal(sealed: bytes) -> Any:
    payload = sealed[_DIGEST_BYTES:]
    if hashlib.sha256(payload).digest() != sealed[:_DIGEST_BYTES]:
        raise ValueError("the checksum does not match")
    return pickle.loads(payload)


def write_atomically(path: Path, content: bytes) -> None:
    """Write atomically, through a temporary file, so that a reader sees all of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
