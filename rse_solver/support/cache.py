"""Finished tasks on disk, so that a killed run resumes. On only if RSE_CACHE names a folder."""

import hashlib
import inspect
import json
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, get_type_hints

import numpy as np
import scipy

from rse_solver.support import records
from rse_solver.support.arrays import Array
from rse_solver.support.atomic import expanded, replacing

T = TypeVar("T")

_PRESENTATION = re.compile(r"(cli|plotting|support/progress)[./]")


@dataclass(frozen=True)
class Timed(Generic[T]):
    result: T
    seconds: float


def _numerics_digest(package: Path) -> str:
    """A hash of all that can change a number. A new module counts unless it is named above."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for file in sorted(package.rglob("*.py")):
        name = file.relative_to(package).as_posix()
        if not _PRESENTATION.match(name):
            digest.update(name.encode() + b"\0" + file.read_bytes() + b"\0")
    return digest.hexdigest()


# Taken at import, to describe the code that runs even if its files are edited meanwhile.
_NUMERICS = _numerics_digest(Path(__file__).parents[1])


def entry(function: Callable[..., Any], arguments: tuple) -> Path | None:
    """The file for the result of this call, or None if the cache is off."""
    if not (folder := os.environ.get("RSE_CACHE")):
        return None
    key = [_NUMERICS, function.__module__, function.__qualname__]
    with suppress(OSError, TypeError):  # for a function from outside the package
        key.append(inspect.getsource(function))
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # or repr drops digits
        key.append(repr(arguments))
    return expanded(folder) / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.npz"


def store(path: Path, outcome: Timed) -> None:
    arrays: list[Array] = []
    layout = json.dumps(records.to_json(outcome.result, arrays))
    path.parent.mkdir(parents=True, exist_ok=True)  # again, if it was deleted meanwhile
    with replacing(path) as temporary:
        np.savez(temporary, *arrays, layout=layout, seconds=outcome.seconds)


def load(path: Path, function: Callable[..., T]) -> Timed[T] | None:
    """What `store` kept of this function, or None if it is missing or fails its checksums."""
    kind = get_type_hints(function).get("return", Any)
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            if file.zip.testzip() is not None:
                return None
            arrays = [file[f"arr_{i}"] for i in range(len(file) - 2)]
            result = records.from_json(kind, json.loads(file["layout"].item()), arrays)
            return Timed(result, float(file["seconds"]))
    except Exception:  # damage surfaces as a dozen types of error, and all have one cure
        return None
