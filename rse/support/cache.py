"""Finished tasks on disk, so that a killed run resumes. On only if RSE_CACHE names a folder."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy

from rse.support.atomic import expanded, replacing

Arrays = dict[str, np.ndarray]

_PRESENTATION = re.compile(r"(__main__|cli|compendium|results/plots|support/progress)[./]")


def _numerics_digest(package: Path) -> str:
    """A hash of all that can change a number. A new module counts unless it is named above."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for file in sorted(package.rglob("*.py")):
        if not _PRESENTATION.match(name := file.relative_to(package).as_posix()):
            digest.update(name.encode() + b"\0" + file.read_bytes() + b"\0")
    return digest.hexdigest()


# Taken at import, to describe the code that runs even if its files are edited meanwhile.
_NUMERICS = _numerics_digest(Path(__file__).parents[1])


def entry(function: Callable[..., Arrays], arguments: tuple) -> Path | None:
    """The file for the result of this call, or None if the cache is off."""
    if not (folder := os.environ.get("RSE_CACHE")):
        return None
    key = [_NUMERICS, function.__module__, function.__qualname__]
    with suppress(OSError, TypeError):  # for a function from outside the package
        key.append(inspect.getsource(function))
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # or repr drops digits
        key.append(repr(arguments))
    return expanded(folder) / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.npz"


def store(path: Path, arrays: Arrays, seconds: float) -> None:
    """Keep a result, with the time that it took."""
    path.parent.mkdir(parents=True, exist_ok=True)  # again, if it was deleted meanwhile
    with replacing(path) as temporary:
        names = np.array(list(arrays), dtype=str)
        np.savez(temporary, *arrays.values(), names=names, seconds=seconds)


def load(path: Path) -> tuple[Arrays, float] | None:
    """What `store` kept, or None if it is missing or fails the archive's checksums."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            if file.zip.testzip() is not None:
                return None
            arrays = {str(name): file[f"arr_{i}"] for i, name in enumerate(file["names"])}
            return arrays, float(file["seconds"])
    except Exception:  # damage surfaces as a dozen types of error, and all have one cure
        return None
