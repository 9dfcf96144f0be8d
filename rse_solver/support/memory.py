"""How much memory is free, so that a job too big is refused before it starts."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class _ControlGroups:
    """The names that one version of Linux's control groups has for its files and counters."""

    mount: str
    limits: tuple[str, ...]
    usage: str
    page_cache: tuple[str, ...]  # part of the usage, which the kernel gives up when it must
    unwritten: tuple[str, ...]  # part of the page cache, which it cannot give up at once


_VERSION_2 = _ControlGroups(
    mount="sys/fs/cgroup",
    limits=("memory.max", "memory.high"),  # past the second, a job is slowed to a crawl
    usage="memory.current",
    page_cache=("active_file", "inactive_file"),
    unwritten=("file_dirty", "file_writeback"),
)
_VERSION_1 = _ControlGroups(
    mount="sys/fs/cgroup/memory",
    limits=("memory.limit_in_bytes",),
    usage="memory.usage_in_bytes",
    page_cache=("total_active_file", "total_inactive_file"),
    unwritten=("total_dirty", "total_writeback"),
)


def available() -> float:
    """Bytes that this process can still take; the variable RSE_MEMORY_GB overrides it."""
    if not (setting := os.environ.get("RSE_MEMORY_GB")):
        machine = psutil.virtual_memory().available
        return float(min([machine, *_cgroup_headroom(Path("/")), *_ulimit_headroom()]))
    with suppress(ValueError):
        if 0 < float(setting) < math.inf:
            return float(setting) * 1e9
    raise ValueError(f"RSE_MEMORY_GB must be a positive number, not {setting!r}")


def require(nbytes: float, what: str, free: float | None = None) -> None:
    """Raise MemoryError unless `nbytes` are free for `what`, by default in this process."""
    free = available() if free is None else free
    if nbytes > free:
        raise MemoryError(
            f"{what} needs about {gigabytes(nbytes)} of memory, "
            f"but only {gigabytes(free)} is available"
        )


def peak() -> int:
    """Return the most bytes that this process has held so far."""
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource  # Windows lacks it

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def gigabytes(nbytes: float) -> str:
    return f"{float(f'{nbytes / 1e9:.3g}'):g} GB"


def _ulimit_headroom() -> Iterator[int]:
    """What `ulimit -v` leaves of the address space, and `ulimit -d` of its writable part."""
    if not psutil.LINUX:  # elsewhere these limits are missing, or not enforced
        return
    process = psutil.Process()
    used = process.memory_info()
    for resource, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        limit, _ = process.rlimit(resource)
        if limit != psutil.RLIM_INFINITY:
            yield max(0, limit - size)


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
        version = _VERSION_1 if controllers else _VERSION_2
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / version.mount / level
            for limit in version.limits:
                with suppress(OSError, ValueError):  # no such group here, or the limit is "max"
                    yield max(0, int((folder / limit).read_text()) - _used(folder, version))


def _used(folder: Path, version: _ControlGroups) -> int:
    """A group's memory, less its clean page cache."""
    counters = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
    page_cache = sum(int(counters.get(name, 0)) for name in version.page_cache)
    unwritten = sum(int(counters.get(name, 0)) for name in version.unwritten)
    return int((folder / version.usage).read_text()) - max(0, page_cache - unwritten)
