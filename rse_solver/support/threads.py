"""Threads that Ctrl-C can stop.

Python delivers Ctrl-C to the main thread alone, and only between calls into BLAS or LAPACK, one
of which can take minutes. So long tasks run on other threads while the main one waits. Each is
then sent an exception, which ends it as soon as its current call returns.
"""

import atexit
import ctypes
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

_lock = threading.Lock()
_working: dict[int, Hashable] = {}  # for each thread that can be stopped, the job that it serves
_told: set[int] = set()  # those of them that were sent `Stopped`


class Stopped(BaseException):
    """Raised in a thread whose result is no longer wanted."""


class DaemonThreads(Executor):
    """A thread for each call. Unlike a pool's, these do not hold up an interrupted program."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        future: Future = Future()

        def call() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments, **keywords))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=call, name="rse", daemon=True).start()
        return future


@contextmanager
def serving(job: Hashable) -> Iterator[None]:
    """Within this block, `stop(job)` raises `Stopped` in the present thread."""
    thread = threading.get_ident()
    try:
        with _lock:
            _working[thread] = job
        yield
    finally:
        with suppress(Stopped), _lock:
            _working.pop(thread, None)
            # One that is still on its way would hit the thread's next job. But to withdraw none
            # makes Python 3.11 spin for ever under a profiler or a debugger.
            if thread in _told:
                _told.remove(thread)
                _raise_in(thread, None)


def stop(job: Hashable, patience: float) -> None:
    """Stop the threads that serve `job`, and wait for them up to `patience` seconds."""
    deadline = time.monotonic() + patience
    with _lock:
        threads = [thread for thread, own in _working.items() if own == job]
        for thread in threads:
            _told.add(thread)
            _raise_in(thread, Stopped)
    while any(_working.get(thread) == job for thread in threads) and time.monotonic() < deadline:
        time.sleep(0.01)


def running() -> list[threading.Thread]:
    """The threads of `DaemonThreads` that have not ended yet."""
    return [thread for thread in threading.enumerate() if thread.name == "rse"]


def _raise_in(thread: int, exception: type[BaseException] | None) -> None:
    pending = ctypes.py_object(exception) if exception else None
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), pending)


@atexit.register
def _wait() -> None:
    """An ordinary exit unloads BLAS, under any thread still in it. An exit by Ctrl-C does not."""
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        for thread in running():
            thread.join()
