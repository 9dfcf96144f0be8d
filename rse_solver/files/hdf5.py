"""HDF5 files that are safe to open: on a damaged one, the library can hang or crash.

A file ends in a seal, the SHA-256 of all before it, which HDF5 ignores. A sealed file is read at
once. One without a seal (of format 1, edited since, or with its tail lost) is read by another
process, under a watchdog. That process runs this file, which therefore imports nothing of rse.
"""

import faulthandler
import hashlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

Entries = dict[str, np.ndarray]  # a group's datasets by their paths, and its attributes as "@name"

_MARK = b"\nrse sha256 "
_SEAL_SIZE = len(_MARK) + 64
_PATIENCE = 3.0  # seconds for one dataset, which takes a millisecond if it is whole
_SLOWEST_DISK = 5e6  # bytes per second
_MOST_COMPRESSION = 100  # a dataset this much larger than its file has a damaged shape


class Damaged(ValueError):
    """The file is not what was written."""


def seal(path: Path) -> None:
    digest = _digest(path, path.stat().st_size)
    with path.open("ab") as stream:
        stream.write(_MARK + digest)


def _digest(path: Path, size: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while size and (block := stream.read(min(size, 1 << 20))):
            digest.update(block)
            size -= len(block)
    return digest.hexdigest().encode()


def read(path: Path, group: str) -> Entries:
    """The entries of this group or, if the file has none of that name, of its root."""
    content = max(0, path.stat().st_size - _SEAL_SIZE)
    with path.open("rb") as stream:
        stream.seek(content)
        tail = stream.read()
    if not tail.startswith(_MARK):
        return _read_in_another_process(path, group)
    if tail != _MARK + _digest(path, content):
        raise Damaged("its checksum is wrong")
    return _entries(path, group, lambda nbytes: None)


def _entries(path: Path, name: str, before_reading: Callable[[int], None]) -> Entries:
    entries = {}
    largest = _MOST_COMPRESSION * path.stat().st_size

    def keep(key: str, value: object) -> None:
        if not (array := np.asarray(value)).dtype.hasobject:
            entries[key] = array

    def visit(key: str, item: object) -> None:
        before_reading(0)
        if isinstance(item, h5py.Dataset) and item.nbytes <= largest:
            before_reading(item.nbytes)
            keep(key, item[()])

    before_reading(0)
    with h5py.File(path, "r") as file:
        group = file.get(name, file)
        for key in group.attrs:
            if key.startswith("rse_"):
                keep(f"@{key}", group.attrs[key])
        if entries:  # or it is a stranger's file, which may be huge
            group.visititems(visit)
    return entries


def _read_in_another_process(path: Path, group: str) -> Entries:
    with TemporaryDirectory() as folder:
        archive = Path(folder) / "entries.npz"
        done = subprocess.run(
            [sys.executable, "-P", __file__, os.path.abspath(path), group, archive],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            complaint = done.stderr.strip().rpartition("\n")[2]
            raise Damaged(complaint or "it makes the HDF5 library hang or crash")
        with np.load(archive, allow_pickle=False) as arrays:
            return {str(name): arrays[f"arr_{i}"] for i, name in enumerate(arrays["names"])}


def _main(path: str, group: str, archive: str) -> None:
    with open(os.devnull, "w") as nowhere:

        def watch(nbytes: int) -> None:  # its thread needs no help from a Python that is stuck
            timeout = _PATIENCE + nbytes / _SLOWEST_DISK
            faulthandler.dump_traceback_later(timeout, exit=True, file=nowhere)

        entries = _entries(Path(path), group, watch)
        faulthandler.cancel_dump_traceback_later()
    np.savez(archive, *entries.values(), names=np.array(list(entries), str))


if __name__ == "__main__":
    _main(*sys.argv[1:])
