"""Zip archives, opened within limits."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from spatialfish.errors import InputError
from spatialfish.inputs.files import LARGEST_UNPACKED_BYTES, check_size

MOST_MEMBERS = 10_000
ZIP_SIGNATURE = b"PK\x03\x04"


@contextmanager
def opened_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """The archive, if it is within the limits. No member unpacks past the size that it states."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > MOST_MEMBERS:
                raise InputError(
                    f"{path} holds {len(members):,} files, and the limit is {MOST_MEMBERS:,}. "
                    "Unpack it and give the file that you need."
                )
            size = sum(member.file_size for member in members)
            check_size(path, size, limit=LARGEST_UNPACKED_BYTES, verb="unpacks to")
            if any(_needs_another_tool(member) for member in members):
                raise InputError(
                    f"{path} has a password or an unusual compression. "
                    "Unpack it and give the file that you need."
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is damaged ({error}). Save or download it again.") from error


def unpack(path: Path, folder: Path) -> None:
    """Unpack into ``folder`` as plain files: a link becomes a file that holds its target's name."""
    with opened_archive(path) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.is_absolute() or ".." in name.parts or ":" in str(name):
                raise InputError(
                    f"{path} holds '{member.filename}', which points outside the archive. "
                    "Ask for an archive of plain files."
                )
            if member.filename.endswith(("/", "\\")):
                continue
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)


def _needs_another_tool(member: zipfile.ZipInfo) -> bool:
    encrypted = bool(member.flag_bits & 1)
    return encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
