"""Keeping what is derived from a coast, since sweeps and searches ask for it again and again."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from spatialfish.coast.model import Coast
from spatialfish.storage.cache import cached, fingerprint

T = TypeVar("T")

_PACKAGE = Path(__file__).parents[1]


def derived(
    coast: Coast, build: Callable[[], T], *, code: tuple[str, ...] = (), settings: object = None
) -> T:
    """What ``build`` gave before for this coast and these settings, unless its code has changed.

    ``code`` holds globs, within the package, of the files that matter besides the water's own.
    """
    if coast.kind == "straight" and len(coast) < 200:  # quicker to build than to read
        return build()
    key = fingerprint(coast.key, settings, *map(_source, ("coast/water*.py", *code)))
    return cached("water", key, build)


@functools.cache
def _source(pattern: str) -> str:
    return fingerprint(*(path.read_bytes() for path in sorted(_PACKAGE.glob(pattern))))
