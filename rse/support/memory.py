"""How much memory is free, so that a job too big is refused before it starts."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Mount point, limit, usage, and the part of the usage that is only file cache.
_CGROUP_V2 = ("sys/fs/cgroup", "memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = (
    "sys/fs/cgroup/memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    "total_inactive_file",
)


def available() -> float:
    """Bytes that this process can still take; the variable RSE_MEMORY_GB overrides it."""
    if not (setting := os.environ.get("RSE_MEMORY_GB")):
        return float(min([psutil.virtual_memory().available, *_cgroup_headroom(Path("/"))]))
    with suppress(ValueError):
        if 0 < float(setting) < math.inf:
            return float(setting) * 1e9
    raise ValueError(f"RSE_MEMORY_GB must be a positive number, not {setting!r}")


def require(nbytes: float, what: str) -> None:
    """Raise MemoryError unless `nbytes` are available for `what`."""
    if nbytes > (free := available()):
        raise MemoryError(
            f"{what} needs about {_gigabytes(nbytes)} of memory, "
            f"but only {_gigabytes(free)} is available"
        )


def _gigabytes(nbytes: float) -> str:
    return f"{float(f'{nbytes / 1e9:.3g}'):g} GB"


def _cgroup_headroom(root: Path) -> Iterator[int]:
    """What each enclosing control group has left: containers and batch jobs limit by these."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, usage, cache = _CGROUP_V1 if controllers else _CGROUP_V2
        group = Path(name.lstrip("/"))
        for folder in (root / mount / level for level in (group, *group.parents)):
            with suppress(OSError, ValueError):  # no such group here, or the limit is "max"
                left = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield max(0, left + int(stat.get(cache, 0)))
