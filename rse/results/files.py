"""HDF5 files: modes, sweeps, and T-matrices in the community's .tmat.h5 format."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import h5py
import numpy as np

from rse.results import records
from rse.results.modes import Modes
from rse.results.records import Record
from rse.results.tmatrix import Scattering
from rse.support.atomic import replacing
from rse.sweeps import Sweep

VERSION = 1
_INSIDE_TMAT = "computation/rse"  # where a .tmat.h5 file keeps our own record
Location = str | PathLike[str]


@contextmanager
def _created(path: Location) -> Iterator[h5py.File]:
    with replacing(Path(path).expanduser()) as temporary, h5py.File(temporary, "w") as file:
        yield file


def _write(group: h5py.Group, kind: str, record: Record) -> None:
    group.attrs.update(rse_kind=kind, rse_format_version=VERSION)
    for name, array in record.items():
        if array.dtype.kind == "U":
            group[name] = array.item()
        else:  # with a checksum, so that damage shows
            group.create_dataset(name, data=array, fletcher32=array.size > 0)


def _read(group: h5py.Group) -> Record:
    names: list[str] = []
    group.visit(names.append)
    return {
        name: np.asarray(group[name][()]) for name in names if isinstance(group[name], h5py.Dataset)
    }


def save_modes(modes: Modes, path: Location) -> None:
    with _created(path) as file:
        _write(file, "modes", records.of_modes(modes))


def save_sweep(sweep: Sweep, path: Location) -> None:
    with _created(path) as file:
        record = {
            "parameter": records.text(sweep.parameter),
            "values": sweep.values,
            "rows": sweep._rows,
        }
        _write(file, "sweep", record)
        for i, modes in enumerate(sweep.modes):
            _write(file.create_group(f"points/{i}"), "modes", records.of_modes(modes))


def save_scattering(result: Scattering, path: Location) -> None:
    from rse import __version__

    scene, unit = result._scene, result.unit or "nm"
    with _created(path) as file:
        file.attrs.update(storage_format_version="v1", name="T-matrix", keywords="reciprocal")
        file.attrs["description"] = "\n".join(map(repr, scene.bodies))
        matrices = result.tmatrix
        file.create_dataset(
            "tmatrix", data=matrices, chunks=(1, *matrices.shape[1:]), compression="gzip"
        )
        file["angular_vacuum_wavenumber"] = result.k
        file["angular_vacuum_wavenumber"].attrs["unit"] = unit + "^{-1}"
        file["modes/l"], file["modes/m"] = result.l, result.m
        file["modes/polarization"] = result.polarization.tolist()
        _material(file.create_group("embedding"), scene.medium)
        for i, body in enumerate(scene.bodies):
            group = file.create_group("scatterer" if len(scene.bodies) == 1 else f"scatterer_{i}")
            _material(group.create_group("material"), body.eps)
            group["geometry/position"] = body.center
            group["geometry"].attrs.update(
                unit=unit, name=type(body).__name__, description=repr(body)
            )
        file.create_group("computation").attrs.update(
            method="resonant-state expansion",
            software=f"resonant-state-expansion={__version__}",
            keywords="semi-analytical",
        )
        _write(file.create_group(_INSIDE_TMAT), "scattering", records.of_scattering(result))


def _material(group: h5py.Group, eps: complex) -> None:
    group["relative_permittivity"], group["relative_permeability"] = eps, 1.0


def load(path: Location) -> Modes | Sweep | Scattering:
    """What `save` wrote, whole: modes with their fields, a sweep, or a T-matrix."""
    path = Path(path).expanduser()
    path.open("rb").close()  # a missing or unreadable file gets Python's own error
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not a file of rse: it is not HDF5, or it is empty or truncated"
        )
    try:
        with h5py.File(path, "r") as file:
            return _load(file.get(_INSIDE_TMAT, file))
    except (KeyError, IndexError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged or truncated: {error}") from None
    except LookupError as error:
        raise ValueError(f"cannot load {path}: {error}") from None


def _load(group: h5py.Group) -> Modes | Sweep | Scattering:
    if "rse_kind" not in group.attrs:
        raise LookupError("it is an HDF5 file, but not one that rse wrote")
    if (version := group.attrs["rse_format_version"]) > VERSION:
        raise LookupError(f"its format version {version} is newer than {VERSION}: upgrade rse")
    if (kind := group.attrs["rse_kind"]) == "modes":
        return records.modes_from(_read(group))
    if kind == "scattering":
        return records.scattering_from(_read(group))
    values, name = group["values"][()], records.from_text(np.asarray(group["parameter"][()]))
    modes = tuple(records.modes_from(_read(group[f"points/{i}"])) for i in range(len(values)))
    return Sweep(name, values, modes, group["rows"][()])
