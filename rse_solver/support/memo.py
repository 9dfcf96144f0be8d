"""Tables that symmetry blocks share, such as the sphere's roots.

Each set of tables has an owner: a running call such as `solve`, or a result whose fields are
evaluated. It is freed with its owner. Without one, a `shared` function just computes.
"""

import threading
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

F = TypeVar("F", bound=Callable[..., Any])

_LINGER = 20.0  # seconds that a worker process keeps a caller's tables for its next task


class Tables:
    """The remembered values of every `shared` function, for one owner."""

    def __init__(self, name: str = "") -> None:
        self.name = name or uuid.uuid4().hex
        self._functions: dict[Callable[..., Any], tuple[Callable[..., Any], Any]] = {}
        _by_name[self.name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return Tables, ()  # a copy starts empty

    def call(self, function: Callable[..., Any], arguments: tuple, size: int, wait: bool) -> Any:
        if function not in self._functions:
            lock = threading.RLock() if wait else nullcontext()
            self._functions.setdefault(function, (lru_cache(size)(function), lock))
        remembering, guard = self._functions[function]
        with guard:
            return remembering(*arguments)


_by_name: WeakValueDictionary[str, Tables] = WeakValueDictionary()
_current: ContextVar[Tables | None] = ContextVar("tables", default=None)
_lingering: list[threading.Timer] = []
_lock = threading.Lock()


def shared(size: int, *, wait: bool = True) -> Callable[[F], F]:
    """Remember the last `size` values of a function, in the tables that are in use.

    With `wait`, a second thread waits for the first instead of repeating its work.
    """

    def decorate(function: F) -> F:
        @wraps(function)
        def remembered(*arguments: Hashable) -> Any:
            tables = _current.get()
            return tables.call(function, arguments, size, wait) if tables else function(*arguments)

        return cast(F, remembered)

    return decorate


@contextmanager
def using(tables: Tables) -> Iterator[None]:
    token = _current.set(tables)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def own_tables() -> Iterator[None]:
    """Tables that last as long as this block, or as the function that it decorates."""
    with using(Tables()):
        yield


def name_in_use() -> str:
    """By this name, a task on another thread or process finds its caller's tables."""
    tables = _current.get()
    return tables.name if tables else ""


@contextmanager
def borrowing(name: str, *, linger: bool) -> Iterator[None]:
    """Use a caller's tables. Another process has its own of that name, which must `linger`."""
    with _lock:
        tables = _by_name.get(name) or Tables(name)
    try:
        with using(tables):
            yield
    finally:
        if linger:
            _keep_alive(tables)


def _keep_alive(tables: Tables) -> None:
    """For a while, and only the latest. The timer's arguments hold the one reference."""
    held = [tables]
    timer = threading.Timer(_LINGER, held.clear)
    timer.daemon = True
    timer.start()
    with _lock:
        for earlier in _lingering:
            earlier.cancel()
        _lingering[:] = [timer]
