"""Write a T-matrix in version 1 of the community's HDF5 format (.tmat.h5).

The format is specified at github.com/tfp-photonics/tmatrix_data_format.
"""

from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from rse_solver.geometry import bodies, rotations
from rse_solver.geometry.body import Body, is_built_in
from rse_solver.geometry.layout import ON_AXIS_TOLERANCE
from rse_solver.materials.anisotropic import Anisotropic
from rse_solver.materials.material import Material
from rse_solver.materials.profile import Profile
from rse_solver.model.resonator import Resonator
from rse_solver.support.arrays import Array
from rse_solver.support.version import DISTRIBUTION, VERSION


@dataclass(frozen=True)
class TMatrixData:
    """A T-matrix about the origin, with the labels of its waves and the resonator it describes."""

    resonator: Resonator
    unit: str | None  # the unit of length
    k: Array  # the vacuum wave numbers
    tmatrix: Array  # shape (wave numbers, scattered waves, incident waves)
    l: Array  # the multipole order of each spherical wave
    m: Array  # the azimuthal number of each spherical wave
    polarization: Array  # the format's name for the polarisation of each spherical wave


def write(file: h5py.File, contents: TMatrixData) -> None:
    """Write the T-matrix, its bodies and their materials into the root of an open HDF5 file."""
    unit = contents.unit or "nm"  # the format requires a unit
    scatterers = contents.resonator.bodies
    file.attrs.update(
        storage_format_version="v1",
        name="T-matrix",
        description="\n".join(map(repr, scatterers)),
        keywords=", ".join(_keywords(contents.resonator, contents.k)),
    )
    chunks = (1, *contents.tmatrix.shape[1:])
    file.create_dataset("tmatrix", data=contents.tmatrix, chunks=chunks, compression="gzip")
    file["angular_vacuum_wavenumber"] = contents.k
    file["angular_vacuum_wavenumber"].attrs["unit"] = unit + "^{-1}"
    file["modes/l"] = contents.l
    file["modes/m"] = contents.m
    file["modes/polarization"] = contents.polarization.tolist()
    _write_material(file.create_group("embedding"), contents.resonator.medium, contents, np.eye(3))
    for i, body in enumerate(scatterers):
        group = file.create_group("scatterer" if len(scatterers) == 1 else f"scatterer_{i}")
        _write_material(
            group.create_group("material"), body.eps, contents, rotations.body_axes(body)
        )
        _write_geometry(group.create_group("geometry"), body, unit)
    file.create_group("computation").attrs.update(
        method="resonant-state expansion",
        software=f"{DISTRIBUTION}={VERSION}",
        keywords="semi-analytical",
    )


def _keywords(resonator: Resonator, k: Array) -> list[str]:
    """Return the format's keywords that hold for the resonator at the vacuum wave numbers k.

    A symmetry counts only if it holds about the origin, to which the T-matrix refers.
    """
    scene = resonator.scene
    upright = scene.composition.axes == rotations.UNROTATED
    # For each of x, y and z, whether the scene is unrotated and has its centre at 0.
    centred = (abs(np.array(scene.origin)) < ON_AXIS_TOLERANCE * scene.radius) & upright
    axial = scene.axisymmetric and centred[0] and centred[1]
    mirrors = centred & (np.array(scene.mirrors) | [scene.axisymmetric, scene.axisymmetric, False])
    holds = {
        "reciprocal": True,
        "passive": resonator.is_passive(resonator.scaled_k(k)),
        "lossless": resonator.lossless,
        "czinfinity": axial,
        "mirrorxyz": mirrors.all(),
    }
    if not mirrors.all():
        holds |= dict(zip(("mirroryz", "mirrorxz", "mirrorxy"), mirrors, strict=True))
    return [keyword for keyword, applies in holds.items() if applies]


def _write_material(group: h5py.Group, eps: Any, contents: TMatrixData, rotation: Array) -> None:
    """Write the permittivity and the permeability of a body or of the medium into `group`.

    A dispersive eps is written at each wave number of `contents`. A tensor is rotated by
    `rotation`, the 3 x 3 rotation matrix of its body.
    """

    def eps_values(material: complex | Material) -> Any:
        """Return a dispersive eps at each wave number, or a constant eps as it is."""
        if isinstance(material, Material):
            return material.eps(k=contents.k, unit=contents.unit)
        return material

    name = "relative_permittivity"
    if isinstance(eps, Profile):  # the format cannot describe a graded permittivity
        group[name] = eps.mean
        group.attrs["description"] = "The mean of a graded permittivity"
    elif isinstance(eps, tuple):
        anisotropic = Anisotropic.from_tensor(eps).rotated(rotation)
        dispersive = (
            np.multiply.outer(eps_values(material), anisotropic.tensor_derivative(material))
            for material in anisotropic.dispersive_materials
        )
        group[name] = sum(dispersive, anisotropic.constant_part)
        group[name].attrs.update(inner_dims=2, coordinate_system="Cartesian")
    else:
        group[name] = eps_values(eps)
    group["relative_permeability"] = 1.0


def _write_geometry(group: h5py.Group, body: Body, unit: str) -> None:
    """Write the position of a body into `group`, and its shape if the format has a name for it."""
    group.attrs.update(unit=unit, name=type(body).__name__, description=repr(body))
    group["position"] = body.center
    if standard := _standard_shape(body):
        group.attrs["shape"], lengths = standard
        group.update(lengths)


def _standard_shape(body: Body) -> tuple[str, dict[str, float]] | None:
    """Return the format's name for the body's shape and its named lengths, or None.

    The format has no names for rotated, rounded or user-defined shapes.
    """
    unmodified = is_built_in(body) and not (body.rotation or getattr(body, "rounding", 0))
    match body if unmodified else None:
        case bodies.Sphere(radius=radius):
            return "sphere", {"radius": radius}
        case bodies.Spheroid(radius=radius, height=height):
            return "spheroid", {"radiusxy": radius, "radiusz": height / 2}
        case bodies.Ellipsoid(size=(x, y, z)):
            return "ellipsoid", {"radiusx": x / 2, "radiusy": y / 2, "radiusz": z / 2}
        case bodies.Cylinder(radius=radius, height=height, inner_radius=0):
            return "cylinder", {"radius": radius, "height": height}
        case bodies.Cylinder(radius=outer, height=height, inner_radius=inner):
            return "ring", {"radius_major": outer, "radius_minor": inner, "height": height}
        case bodies.Cone(radius=bottom, top_radius=top, height=height):
            return "cone", {"radius_top": top, "radius_bottom": bottom, "height": height}
        case bodies.Torus(major_radius=major, minor_radius=minor):
            return "torus", {"radius_major": major, "radius_minor": minor}
        case bodies.Box(size=(x, y, z)):
            return "rectangular_cuboid", {"lengthx": x, "lengthy": y, "lengthz": z}
    return None
