"""Writing and reading HDF5 files of modes, sweeps and T-matrices.

Format 2 adds `checksums` to format 1, and stores a user's own shape by its attributes.
Format 3 adds dispersive materials, their fits, and `fit_error`.
Format 4 adds tensors with their nodes, and graded eps as polynomials.
Format 5 adds a substrate, the axes of a scene, and turned, rounded and smooth shapes.
Format 6 adds the one direction that a spectrum may be for.
Format 7 names the rules by which a smooth outline became a curve.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager

import h5py
import numpy as np

from rse_solver.files import community, hdf5, layout
from rse_solver.files.hdf5 import Entries
from rse_solver.files.schema import StoredModes, StoredScattering, StoredSweep
from rse_solver.files.shapes import UnknownShape
from rse_solver.support.arrays import Array
from rse_solver.support.atomic import Location, expanded, replacing

VERSION = 7
_INSIDE_TMAT = "computation/rse"  # where a .tmat.h5 file keeps our own record

Stored = StoredModes | StoredSweep | StoredScattering


class _Foreign(LookupError):
    """The file may be whole, but this version of rse did not write it."""


def save_modes(modes: StoredModes, path: Location) -> None:
    with _created(path) as file:
        _write(file, "modes", layout.of_modes(modes))


def save_sweep(sweep: StoredSweep, path: Location) -> None:
    with _created(path) as file:
        _write(file, "sweep", layout.of_sweep(sweep))


def save_scattering(
    own: StoredScattering, shared: community.Contents | None, path: Location
) -> None:
    with _created(path) as file:
        if shared:
            community.write(file, shared)
        _write(
            file.create_group(_INSIDE_TMAT) if shared else file,
            "scattering",
            layout.of_scattering(own),
        )


@contextmanager
def _created(path: Location) -> Iterator[h5py.File]:
    with replacing(path) as temporary:
        with h5py.File(temporary, "w") as file:
            yield file
        hdf5.seal(temporary)


def _write(group: h5py.Group, kind: str, entries: Entries) -> None:
    group.attrs.update(rse_kind=kind, rse_format_version=VERSION)
    group["checksums"] = json.dumps({name: _checksum(array) for name, array in entries.items()})
    for name, array in entries.items():
        group[name] = array.item() if array.dtype.kind == "U" else array


def _checksum(array: Array) -> str:
    """The same on any machine, and whether text is held as str or as bytes."""
    if array.dtype.kind == "U":
        array = np.array(array.item().encode())
    array = array.astype(array.dtype.newbyteorder("<"))
    return hashlib.sha256(f"{array.dtype.str}{array.shape}".encode() + array.tobytes()).hexdigest()


def read(location: Location) -> Stored:
    path = expanded(location)
    path.open("rb").close()  # a missing or unreadable file gets Python's own error
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not a file of rse: it is not HDF5, or it is empty or truncated"
        )
    try:
        return _record(hdf5.read(path, _INSIDE_TMAT))
    except (_Foreign, UnknownShape) as error:
        raise ValueError(f"cannot load {path}: {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged or truncated: {error}") from None


def _record(entries: Entries) -> Stored:
    if "@rse_kind" not in entries:
        raise _Foreign("it is an HDF5 file, but not one that rse wrote")
    kind = entries["@rse_kind"].item()
    version = entries["@rse_format_version"].item()
    if version > VERSION:
        raise _Foreign(f"its format version {version} is newer than {VERSION}: upgrade rse")
    if version != 1 or "checksums" in entries:
        entries = _verified(entries)
    match kind:
        case "modes":
            return layout.modes(entries)
        case "scattering":
            return layout.scattering(entries)
        case "sweep":
            return layout.sweep(entries)
    raise hdf5.Damaged(f"it is of no known kind: {kind!r}")


def _verified(entries: Entries) -> Entries:
    """What rse wrote, without anything that was added since."""
    checksums = json.loads(entries["checksums"].item())
    for name, checksum in checksums.items():
        if _checksum(entries[name]) != checksum:
            raise hdf5.Damaged(f"{name} does not match its checksum")
    return {name: entries[name] for name in checksums}
