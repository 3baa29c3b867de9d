"""Output that appears whole or not at all, and never at the cost of the user's own files."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spatialfish.errors import InputError


def check_free(out: str | Path, *, overwrite: bool) -> None:
    out = Path(out)
    if not overwrite and out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out} already exists. Choose another --out, or add --overwrite.")


@contextmanager
def staged_folder(out: str | Path, *, overwrite: bool) -> Iterator[Path]:
    out = Path(out).resolve()
    check_free(out, overwrite=overwrite)
    stage = out.with_name(f".{out.name}.partial")
    stage.mkdir(parents=True, exist_ok=True)
    try:
        yield stage
        shutil.copytree(stage, out, dirs_exist_ok=True)
    finally:
        shutil.rmtree(stage)


@contextmanager
def staged_file(out: str | Path, *, overwrite: bool) -> Iterator[Path]:
    out = Path(out).resolve()
    check_free(out, overwrite=overwrite)
    stage = out.with_name(f".partial.{out.name}")
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield stage
        stage.replace(out)
    finally:
        stage.unlink(missing_ok=True)
