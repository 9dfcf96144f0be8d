"""HDF5 files of modes, sweeps and T-matrices.

Format 2 adds `checksums` to format 1, and stores a user's own shape by its attributes.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager

import h5py
import numpy as np

from rse.results import community, records
from rse.results.modes import Modes
from rse.results.records import Record
from rse.results.shapes import UnknownShape
from rse.results.tmatrix import Scattering
from rse.support import hdf5
from rse.support.atomic import Location, expanded, replacing
from rse.sweeps import Sweep

VERSION = 2
_INSIDE_TMAT = "computation/rse"  # where a .tmat.h5 file keeps our own record


@contextmanager
def _created(path: Location) -> Iterator[h5py.File]:
    with replacing(path) as temporary:
        with h5py.File(temporary, "w") as file:
            yield file
        hdf5.seal(temporary)


def _write(group: h5py.Group, kind: str, record: Record) -> None:
    group.attrs.update(rse_kind=kind, rse_format_version=VERSION)
    group["checksums"] = json.dumps({name: _checksum(array) for name, array in record.items()})
    for name, array in record.items():
        group[name] = array.item() if array.dtype.kind == "U" else array


def _checksum(array: np.ndarray) -> str:
    """The same on any machine, and whether text is held as str or as bytes."""
    if array.dtype.kind == "U":
        array = np.array(array.item().encode())
    array = array.astype(array.dtype.newbyteorder("<"))
    return hashlib.sha256(f"{array.dtype.str}{array.shape}".encode() + array.tobytes()).hexdigest()


def save_modes(modes: Modes, path: Location) -> None:
    with _created(path) as file:
        _write(file, "modes", records.of_modes(modes))


def save_sweep(sweep: Sweep, path: Location) -> None:
    record = {"parameter": records.text(sweep.parameter), "values": sweep.values}
    record["rows"] = sweep._rows
    for i, modes in enumerate(sweep.modes):
        record |= {f"points/{i}/{name}": a for name, a in records.of_modes(modes).items()}
    with _created(path) as file:
        _write(file, "sweep", record)


def save_scattering(result: Scattering, path: Location) -> None:
    from rse import __version__

    with _created(path) as file:
        community.write(file, result, software=f"resonant-state-expansion={__version__}")
        _write(file.create_group(_INSIDE_TMAT), "scattering", records.of_scattering(result))


class _Foreign(LookupError):
    """The file may be whole, but this version of rse did not write it."""


def load(path: Location) -> Modes | Sweep | Scattering:
    """What `save` wrote, whole: modes with their fields, a sweep, or a T-matrix."""
    path = expanded(path)
    path.open("rb").close()  # a missing or unreadable file gets Python's own error
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not a file of rse: it is not HDF5, or it is empty or truncated"
        )
    try:
        return _restored(hdf5.read(path, _INSIDE_TMAT))
    except (_Foreign, UnknownShape) as error:
        raise ValueError(f"cannot load {path}: {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged or truncated: {error}") from None


def _restored(entries: hdf5.Entries) -> Modes | Sweep | Scattering:
    if "@rse_kind" not in entries:
        raise _Foreign("it is an HDF5 file, but not one that rse wrote")
    kind, version = entries["@rse_kind"].item(), entries["@rse_format_version"].item()
    if version > VERSION:
        raise _Foreign(f"its format version {version} is newer than {VERSION}: upgrade rse")
    record = _verified(entries) if version != 1 or "checksums" in entries else entries
    match kind:
        case "modes":
            return records.modes_from(record)
        case "scattering":
            return records.scattering_from(record)
        case "sweep":
            return _sweep(record)
    raise hdf5.Damaged(f"it is of no known kind: {kind!r}")


def _verified(entries: hdf5.Entries) -> Record:
    """What rse wrote, without anything that was added since."""
    checksums = json.loads(entries["checksums"].item())
    for name, checksum in checksums.items():
        if _checksum(entries[name]) != checksum:
            raise hdf5.Damaged(f"{name} does not match its checksum")
    return {name: entries[name] for name in checksums}


def _sweep(record: Record) -> Sweep:
    points: list[Record] = [{} for _ in record["values"]]
    for name, array in record.items():
        if name.startswith("points/"):
            _, index, own = name.split("/", 2)
            points[int(index)][own] = array
    modes = tuple(map(records.modes_from, points))
    return Sweep(records.from_text(record["parameter"]), record["values"], modes, record["rows"])
