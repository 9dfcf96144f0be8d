"""Run independent tasks on the local cores or on any executor, within the memory there is."""

import functools
import math
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which can be limited only once loaded)
from threadpoolctl import ThreadpoolController

from rse_solver.support import atomic, cache, cluster, memo, memory, progress, threads
from rse_solver.support.cache import Timed

T = TypeVar("T")

_INSTANT = 0.5  # estimated seconds; a longer task leaves the main thread free for Ctrl-C
_PATIENCE = 1.0  # seconds that Ctrl-C waits for threads to stop


@dataclass(frozen=True)
class Task(Generic[T]):
    """The call `function(*arguments)`, with its peak bytes and rough seconds on one core.

    The function must be importable, and `repr(arguments)` deterministic and complete.
    Its result is a record of arrays and numbers, of the type that it is annotated with.
    """

    function: Callable[..., T]
    arguments: tuple
    memory: float
    cost: float


class OutOfTime(Exception):
    """The deadline passed before all tasks had finished."""


class Usage(NamedTuple):
    """Tasks finished, how many came from the cache, and the seconds that all took to compute."""

    tasks: int
    cached: int
    seconds: float


class _Job(NamedTuple):
    """What the workers need to know of the tasks that are submitted together."""

    name: str
    caller: tuple[str, int]  # host and process
    blas_threads: int
    tables: str  # the name of the caller's


_Finished = Generator[tuple[int, Timed], None, None]  # each with its task's position

_usage = Usage(0, 0, 0.0)
_usage_lock = threading.Lock()
_in_task = ContextVar("in_task", default=False)


def usage() -> Usage:
    """The totals of this process so far. A cached task counts with its original time."""
    return _usage


def _count(tasks: int, cached: int, seconds: float) -> None:
    global _usage
    with _usage_lock:
        _usage = Usage(_usage.tasks + tasks, _usage.cached + cached, _usage.seconds + seconds)


def memory_limit(executor: Executor | None) -> float:
    """The bytes that one task may take. This machine's memory does not bind remote workers."""
    return memory.available() if _in_task.get() or _is_local(executor) else math.inf


def _is_local(executor: Executor | None) -> bool:
    if executor is None:
        return not cluster.address()
    return isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)


def run(tasks: Iterable[Task[T]], *, executor: Executor | None = None, label: str) -> list[T]:
    """The results of `tasks`, in order. `label` names the work in progress bars and errors."""
    return [outcome.result for outcome in timed(tasks, executor=executor, label=label)]


def timed(
    tasks: Iterable[Task[T]], *, executor: Executor | None, label: str, deadline: float = math.inf
) -> list[Timed[T]]:
    """Like `run`, with the time of each task.

    Once `time.monotonic()` passes the deadline, the tasks are withdrawn and `OutOfTime` is raised.
    """
    tasks = list(tasks)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    if executor is not None and hasattr(executor, "get_executor"):  # a bare Dask client
        executor = executor.get_executor()
    if _in_task.get():  # the outer task holds the core, the memory and the cache entry
        return [_perform_before(deadline, task) for task in tasks]

    entries = [cache.entry(task.function, task.arguments) for task in tasks]
    stored = {i: cache.load(path, tasks[i].function) for i, path in enumerate(entries) if path}
    done = {i: kept for i, kept in stored.items() if kept}
    costliest_first = sorted(range(len(tasks)), key=lambda i: -tasks[i].cost)
    todo = {i: tasks[i] for i in costliest_first if i not in done}
    if todo:
        if first := entries[next(iter(todo))]:
            atomic.check_folder(first.parent)
        schedule = _run_here if _is_local(executor) else _run_remotely
        with (
            closing(schedule(todo, executor, label, deadline)) as finished,
            progress.bar(label, sum(task.cost for task in todo.values())) as advance,
        ):
            for i, outcome in finished:
                done[i] = outcome
                if path := entries[i]:
                    cache.store(path, outcome)
                advance(tasks[i].cost)
    seconds = sum(outcome.seconds for outcome in done.values())
    _count(len(done), len(done) - len(todo), seconds)
    return [done[i] for i in range(len(tasks))]


def _run_remotely(
    todo: dict[int, Task], executor: Executor | None, label: str, deadline: float
) -> _Finished:
    with (
        nullcontext(executor) if executor else cluster.connection() as remote,
        _blas().limit(limits=1),  # its workers may be threads of this process after all
    ):
        yield from _submit(todo, remote, width=len(todo), blas_threads=1, deadline=deadline)


def _run_here(
    todo: dict[int, Task], executor: Executor | None, label: str, deadline: float
) -> _Finished:
    """Run the tasks in groups, each as many at a time as the cores and the memory allow."""
    free = memory.available()
    cores = _cores()
    memory.require(max(task.memory for task in todo.values()), label, free)
    slots = getattr(executor, "_max_workers", cores)
    groups: dict[int, dict[int, Task]] = {}
    for i, task in todo.items():
        groups.setdefault(int(max(1, min(slots, free // max(task.memory, 1)))), {})[i] = task
    for fit, group in sorted(groups.items()):
        width = min(fit, len(group))
        if executor is None and width == 1 and all(t.cost < _INSTANT for t in group.values()):
            yield from ((i, _perform_before(deadline, task)) for i, task in group.items())
            continue
        blas_threads = max(1, cores // width)
        with _blas().limit(limits=blas_threads):
            workers = executor or threads.DaemonThreads()
            yield from _submit(group, workers, width, blas_threads, deadline)


def _submit(
    todo: dict[int, Task], executor: Executor, width: int, blas_threads: int, deadline: float
) -> _Finished:
    """Keep `width` tasks in the executor, and withdraw them if anything goes wrong."""
    waiting = iter(todo.items())
    job = _Job(uuid.uuid4().hex, _process(), blas_threads, memo.name_in_use())
    running: dict[futures.Future, int] = {}
    try:
        while True:
            for i, task in islice(waiting, width - len(running)):
                running[executor.submit(_work, task, job)] = i
            if not running:
                return
            if time.monotonic() > deadline:
                raise OutOfTime
            # Without a timeout, Ctrl-C cannot end the wait on Windows.
            ready, _ = futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED)
            for future in sorted(ready, key=lambda f: f.exception() is not None):  # results first
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
        threads.stop(job, _PATIENCE)


def _work(task: Task[T], job: _Job) -> Timed[T]:
    """A task on a worker, which limits BLAS itself: with OpenMP, a limit binds one thread only."""
    limit = job.blas_threads
    foreign = _process() != job.caller
    if foreign:
        limit = int(os.environ.get("RSE_WORKER_THREADS") or limit)
    # Not restored here: other builds have one limit for the process, which may run other tasks.
    _blas().limit(limits=limit)
    with threads.serving(job), memo.borrowing(job.tables, linger=foreign):
        return _perform(task)


def _perform_before(deadline: float, task: Task[T]) -> Timed[T]:
    if time.monotonic() > deadline:
        raise OutOfTime
    return _perform(task)


def _perform(task: Task[T]) -> Timed[T]:
    token = _in_task.set(True)
    start = time.perf_counter()
    try:
        return Timed(task.function(*task.arguments), time.perf_counter() - start)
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
