"""Run independent tasks on the local cores or on any executor, within the memory there is."""

import functools
import os
import socket
import time
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which can be limited only once loaded)
from threadpoolctl import ThreadpoolController

from rse.support import cache, memory, progress
from rse.support.cache import Arrays

__all__ = ["Task", "Usage", "run", "usage"]


@dataclass(frozen=True)
class Task:
    """The call `function(*arguments)`, with its peak bytes and rough seconds on one core.

    The function must be importable, and `repr(arguments)` deterministic and complete.
    """

    function: Callable[..., Arrays]
    arguments: tuple
    memory: float
    cost: float


class Usage(NamedTuple):
    """Tasks finished, how many came from the cache, and the seconds that all took to compute."""

    tasks: int
    cached: int
    seconds: float


_Finished = Generator[tuple[int, tuple[Arrays, float]], None, None]  # position, result, seconds

_ledger: list[Usage] = []
_in_task = ContextVar("in_task", default=False)


def usage() -> Usage:
    """The totals of this process so far. A cached task counts with its original time."""
    return Usage(
        sum(entry.tasks for entry in _ledger),
        sum(entry.cached for entry in _ledger),
        sum(entry.seconds for entry in _ledger),
    )


def run(tasks: Iterable[Task], *, executor: Executor | None = None, label: str) -> list[Arrays]:
    """The results of `tasks`, in order. `label` names the work in progress bars and errors."""
    tasks = list(tasks)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    if executor is not None and hasattr(executor, "get_executor"):  # a bare Dask client
        executor = executor.get_executor()
    if _in_task.get():  # the outer task holds the core, the memory and the cache entry
        return [task.function(*task.arguments) for task in tasks]

    entries = [cache.entry(task.function, task.arguments) for task in tasks]
    done = {i: kept for i, path in enumerate(entries) if path and (kept := cache.load(path))}
    todo = {i: tasks[i] for i in sorted(range(len(tasks)), key=lambda i: -tasks[i].cost)}
    todo = {i: task for i, task in todo.items() if i not in done}
    if todo:
        with (
            closing(_schedule(todo, executor or _cluster(), label)) as finished,
            progress.bar(label, sum(task.cost for task in todo.values())) as advance,
        ):
            for i, outcome in finished:
                done[i] = outcome
                if path := entries[i]:
                    cache.store(path, *outcome)
                advance(tasks[i].cost)
    _ledger.append(Usage(len(done), len(done) - len(todo), sum(s for _, s in done.values())))
    return [done[i][0] for i in range(len(tasks))]


def _schedule(todo: dict[int, Task], executor: Executor | None, label: str) -> _Finished:
    """Run the tasks in groups, each as many at a time as the cores and the memory allow."""
    if not isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor | None):
        with _blas().limit(limits=1):  # its workers may be threads of this process after all
            yield from _submit(todo, executor, width=len(todo), threads=1)
        return
    memory.require(max(task.memory for task in todo.values()), label)
    free, cores = memory.available(), _cores()
    slots = getattr(executor, "_max_workers", cores)
    groups: dict[int, dict[int, Task]] = {}
    for i, task in todo.items():
        groups.setdefault(int(max(1, min(slots, free // max(task.memory, 1)))), {})[i] = task
    for fit, group in sorted(groups.items()):
        width = min(fit, len(group))
        if executor is None and width == 1:
            yield from ((i, _perform(task)) for i, task in group.items())
            continue
        threads = max(1, cores // width)
        with _blas().limit(limits=threads), ThreadPoolExecutor(width, "rse") as pool:
            yield from _submit(group, executor or pool, width, threads)


def _submit(todo: dict[int, Task], executor: Executor, width: int, threads: int) -> _Finished:
    """Keep `width` tasks in the executor, and withdraw them if anything goes wrong."""
    waiting, caller = iter(todo.items()), _process()
    running: dict[futures.Future, int] = {}
    try:
        while True:
            for i, task in islice(waiting, width - len(running)):
                running[executor.submit(_work, task, caller, threads)] = i
            if not running:
                return
            # Without a timeout, Ctrl-C cannot end the wait on Windows.
            ready, _ = futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED)
            for future in sorted(ready, key=lambda f: f.exception() is not None):  # results first
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _work(task: Task, caller: tuple[str, int], threads: int) -> tuple[Arrays, float]:
    """A task on a worker. Another process must limit its BLAS itself."""
    if _process() != caller:
        # Never restored: the limit is process-wide, and the worker may be running other tasks.
        _blas().limit(limits=int(os.environ.get("RSE_WORKER_THREADS") or threads))
    return _perform(task)


def _perform(task: Task) -> tuple[Arrays, float]:
    token, start = _in_task.set(True), time.perf_counter()
    try:
        return task.function(*task.arguments), time.perf_counter() - start
    finally:
        _in_task.reset(token)


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _cores() -> int:
    """The cores that we may use. A limit put on BLAS is taken as a limit on the whole run."""
    limits = [library["num_threads"] for library in _blas().info()]
    limits.append(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0)
    if (setting := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        limits.append(int(setting))
    return min(filter(None, [*limits, os.cpu_count() or 1]))


def _cluster() -> Executor | None:
    """The Dask cluster that RSE_SCHEDULER names, if any."""
    address = os.environ.get("RSE_SCHEDULER")
    return _connect(address) if address else None


@functools.cache
def _connect(address: str) -> Executor:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs the dask extra: pip install distributed") from None
    return Client(address, timeout=10, set_as_default=False).get_executor(pure=False)
