"""How much memory this process may use."""

import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def memory_limit() -> int:
    """The bytes that apply: the least of the machine's, a cgroup's and ``ulimit``'s."""
    return int(min([psutil.virtual_memory().total, *_cgroup_limits(), *_process_limits()]))


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control groups and of all above them, in version 1 or 2."""
    for line in _text(OWN_CGROUPS).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root, name = CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            limit = _text(root / level / name).strip()
            if limit.isdigit():
                yield int(limit)


def _process_limits() -> Iterator[int]:
    """The limits that ``ulimit -v`` and ``ulimit -d`` set."""
    if sys.platform == "win32":
        return
    import resource

    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
