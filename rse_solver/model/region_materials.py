"""Grouping of a list of bodies into regions, and the material that fills each region.

Bodies of equal materials form one region, and region 0 is the surrounding medium. In all functions,
`medium` is the permittivity of the medium, and the columns of `axes` are the axes of the scene in
the user's coordinates.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rse_solver.geometry import rotations
from rse_solver.geometry.body import Body, with_eps
from rse_solver.geometry.composition import Composition
from rse_solver.geometry.rotations import UNROTATED
from rse_solver.geometry.scene import MaterialSymmetry
from rse_solver.materials import graded
from rse_solver.materials.anisotropic import Anisotropic
from rse_solver.materials.constant import Constant
from rse_solver.materials.graded import Graded
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.profile import Profile
from rse_solver.support.arrays import Array, Matrix, as_matrix

# A graded eps is sampled at up to this many points. That is several times what the largest
# polynomial fit uses, so the remaining points test the fit.
_FIT_POINTS = 20_000
# For a cost estimate, a graded eps is replaced by this multiple of the eps of the medium. Few
# graded bodies cost less than a body with so weak a contrast.
_WEAK_CONTRAST = 1.5


@dataclass(frozen=True)
class PlacedProfile:
    """The polynomial for a graded permittivity, with the position and orientation of its body."""

    profile: Profile
    center: tuple[float, ...]  # The centre of the body, in the user's coordinates.
    axes: Matrix = UNROTATED  # The columns are the axes of the body, in the user's coordinates.

    def to_profile_coordinates(self, points: Array) -> Array:
        """Return the points (..., 3), converted from the user's coordinates to the profile's."""
        return (points - self.center) @ self.axes

    def symmetry(self, scene_axes: Matrix) -> MaterialSymmetry:
        """Return the symmetry of the profile along the scene's axes, the columns of `scene_axes`.

        A coordinate plane of the scene is a mirror plane if it is parallel to a mirror plane of the
        profile, or to the profile's axis of rotational symmetry.
        """
        profile = self.profile
        # Each row is the normal of a coordinate plane of the scene, in the profile's coordinates.
        rotation = rotations.without_roundoff(np.transpose(scene_axes) @ self.axes)
        mirrors = [
            profile.spherical
            or (profile.axial and not normal[2])
            or (np.count_nonzero(normal) == 1 and profile.mirrors[abs(normal).argmax()])
            for normal in rotation
        ]
        axial = profile.spherical or (profile.axial and rotations.preserves_z_axis(rotation))
        return MaterialSymmetry(profile.spherical, axial, tuple(mirrors), self.center)


# The material of a region is constant, dispersive, anisotropic or graded, in this order.
RegionMaterial = Constant | Material | Anisotropic | PlacedProfile


class FilledRegions(NamedTuple):
    """A composition of bodies, with the material that fills each of its regions."""

    composition: Composition
    materials: tuple[RegionMaterial, ...]  # Entry i fills region i, and entry 0 is the medium.

    @property
    def symmetries(self) -> tuple[MaterialSymmetry, ...]:
        """Return the symmetry of each anisotropic or graded material, in the composition's axes."""
        symmetries = []
        for material in self.materials:
            if isinstance(material, Anisotropic):
                symmetries.append(
                    MaterialSymmetry(
                        spherical=False, axial=material.uniaxial_about_z, mirrors=material.mirrors
                    )
                )
            elif isinstance(material, PlacedProfile):
                symmetries.append(material.symmetry(self.composition.axes))
        return tuple(symmetries)


def compose(bodies: tuple[Body, ...], medium: Isotropic, axes: Matrix = UNROTATED) -> FilledRegions:
    """Return the regions of the bodies and their materials, with one region for each material.

    Each `Graded` permittivity is first replaced by a polynomial fit.
    """
    if any(isinstance(body.eps, Graded) for body in bodies):
        bodies = _with_fitted_profiles(bodies, medium, axes)
    materials = [_region_material(body, axes) for body in bodies]
    composition = _composition_by_keys(bodies, materials, medium, axes)
    return FilledRegions(composition, tuple(dict.fromkeys([_isotropic(medium), *materials])))


def compose_visible(
    bodies: tuple[Body, ...], medium: Isotropic, axes: Matrix = UNROTATED
) -> FilledRegions:
    """Return the regions and their materials, without the bodies that have no effect on them.

    Such a body, for example one that a later body replaces, could hide a rotational symmetry.
    """
    regions = compose(bodies, medium, axes)
    visible = regions.composition.visible_bodies()
    return regions if len(visible) == len(bodies) else compose(visible, medium, axes)


def compose_without_fits(
    bodies: tuple[Body, ...], medium: Isotropic, axes: Matrix
) -> FilledRegions:
    """Return the regions and their materials, with a weak constant in place of each graded eps.

    This serves a quick cost estimate, because fitting a graded eps needs the exact interfaces.
    """
    weak_eps = _WEAK_CONTRAST * (1 if isinstance(medium, Material) else medium)
    uniform_bodies = (
        with_eps(body, weak_eps) if isinstance(body.eps, Graded) else body for body in bodies
    )
    return compose(tuple(uniform_bodies), medium, axes)


def _region_material(body: Body, scene_axes: Matrix) -> RegionMaterial:
    """Return the material of a body, with a tensor rotated into the axes of the scene.

    The columns of `scene_axes` are these axes, in the user's coordinates. A `Graded` eps must
    already have been replaced by its polynomial fit, which is a `Profile`.
    """
    eps = body.eps
    if isinstance(eps, tuple):  # A body stores a tensor as a tuple.
        tensor = Anisotropic.from_tensor(eps)
        if not tensor.isotropic:
            return tensor.rotated(rotations.body_axes(body, scene_axes))
        eps = tensor.diagonal[0]
    if isinstance(eps, Profile):
        # Unlike a tensor, a profile is evaluated at points in the user's coordinates. So it gets
        # the axes of its body in those coordinates, and not in the scene's.
        return PlacedProfile(eps, body.center, as_matrix(rotations.body_axes(body)))
    assert not isinstance(eps, Graded)
    return _isotropic(eps)


def _isotropic(eps: Isotropic) -> Constant | Material:
    """Return the material of a region with this uniform, isotropic permittivity."""
    return eps if isinstance(eps, Material) else Constant(eps)


def _composition_by_keys(
    bodies: tuple[Body, ...],
    keys: list[Hashable] | list[RegionMaterial],
    medium: Isotropic,
    axes: Matrix,
) -> Composition:
    """Return the composition in which bodies with equal keys form one region.

    `keys[i]` identifies the material of body i. The material of the medium gives region 0.
    """
    regions = {key: i for i, key in enumerate(dict.fromkeys([_isotropic(medium), *keys]))}
    return Composition(bodies, tuple(regions[key] for key in keys), axes)


def _with_fitted_profiles(
    bodies: tuple[Body, ...], medium: Isotropic, axes: Matrix
) -> tuple[Body, ...]:
    """Return the bodies with each `Graded` eps replaced by a polynomial fit.

    Each fit covers only its region, and not the parts of a body that later bodies replace. A graded
    region that is replaced entirely gets the eps of the medium.
    """
    # Graded bodies share a region only if they have one `Graded` object, centre and rotation.
    keys: list[Hashable] = [
        (id(body.eps), body.center, as_matrix(rotations.body_axes(body)))
        if isinstance(body.eps, Graded)
        else _region_material(body, axes)
        for body in bodies
    ]
    composition = _composition_by_keys(bodies, keys, medium, axes)
    body_by_region = dict(zip(composition.regions, bodies, strict=True))
    fits = {
        region: _fit_profile(composition, region, body.eps, body) or medium
        for region, body in body_by_region.items()
        if isinstance(body.eps, Graded)
    }
    return tuple(
        with_eps(body, fits[region]) if region in fits else body
        for body, region in zip(bodies, composition.regions, strict=True)
    )


def _fit_profile(
    composition: Composition, region: int, eps: Graded, body: Body
) -> Profile | complex | None:
    """Return the polynomial that fits a graded eps over a region, in the coordinates of `body`.

    The result is a number if eps is constant there, and None if later bodies replace the region.
    """
    offset = (body.center - composition.layout.anchor) @ composition.axes
    rotation = rotations.body_axes(body, composition.axes)

    def inside(points: Array) -> Array:
        return np.asarray(composition.layout.region_at(points @ rotation.T + offset) == region)

    points = (composition.points_in(region, _FIT_POINTS) - offset) @ rotation
    return graded.fit_profile(eps, points, inside) if points.size else None
