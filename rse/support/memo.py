"""A cache for the tables that symmetry blocks share, also when they run on several threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from threading import RLock
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
_caches: list[Any] = []


def shared(maxsize: int, exclusive: bool = True) -> Callable[[F], F]:
    """Like lru_cache; if `exclusive`, a second thread waits instead of repeating the work."""

    def decorate(function: F) -> F:
        cached, lock = lru_cache(maxsize)(function), RLock()
        _caches.append(cached)

        @wraps(function)
        def locked(*arguments: Any) -> Any:
            with lock:
                return cached(*arguments)

        return cast(F, locked if exclusive else cached)

    return decorate


def forget() -> None:
    """Free every shared table."""
    for cache in _caches:
        cache.cache_clear()


@contextmanager
def temporary() -> Iterator[None]:
    """Free the tables afterwards; those of a large body take gigabytes."""
    try:
        yield
    finally:
        forget()
