"""The Dask cluster that the variable RSE_SCHEDULER names."""

import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

_TIMEOUT = 10  # seconds for a scheduler to answer


def address() -> str:
    """Empty if there is no cluster."""
    return os.environ.get("RSE_SCHEDULER", "")


@contextmanager
def connection() -> Iterator[Executor]:
    """A new connection each time, so that a scheduler may die and be restarted in between."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs the dask extra: pip install distributed") from None
    try:
        client = Client(address(), timeout=_TIMEOUT, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {address()}") from None
    try:
        yield client.get_executor(pure=False)
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise ConnectionError(
            f"the Dask scheduler at {address()} was lost, or cancelled the work: "
            "restart it, and run again"
        ) from None
    finally:
        client.close()
