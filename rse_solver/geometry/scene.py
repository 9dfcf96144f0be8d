"""The scene: the geometry as the expansion uses it, with its regions, interfaces and symmetry.

The scene's coordinates have their origin at the centre of the basis sphere and the radius of that
sphere as the unit of length. Their axes may be rotated against the user's axes, to expose a
symmetry. The functions at the end of this module choose the basis sphere.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rse_solver.geometry import curves, sampling
from rse_solver.geometry.composition import Composition
from rse_solver.geometry.curves import Face, Patch
from rse_solver.geometry.interfaces import PROBE_DISTANCE, MirrorPlanes
from rse_solver.geometry.layout import ON_AXIS_TOLERANCE
from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import NEAR_ZERO, Array

# A body touches a substrate if the gap is below this fraction of the radius of the basis sphere.
CONTACT_DISTANCE = 1e-6

_NO_MIRRORS = (False, False, False)
_MIRROR_TEST_NODES = 24  # Mirror symmetry is tested at this many nodes per parameter of a patch.
_POINTS_PER_BATCH = 100_000  # The test of mirror symmetry holds about this many points at once.
_SPHERE_TEST_NODES = 9  # Spherical symmetry is tested at this many nodes along each patch.
_COARSE_NODES = 6  # The coarse quadrature rule has this many nodes per parameter of a patch.
# The radius is rounded to this many digits, so that a radius of 1 does not become 0.999...
_RADIUS_DIGITS = 13
# A shift of the origin below this fraction of the radius is the numerical error of locating the
# middle. It is ignored, because it would break a symmetry.
_MIN_SHIFT = 1e-8

# A message suggests a centre to this many digits, so that the body then touches the substrate.
_SUGGESTED_CENTRE_DIGITS = 8
# The search for the smallest enclosing sphere samples each parameter of a patch this many times.
_CENTRE_SAMPLES = 17
_MAX_CENTRE_POINTS = 30_000  # The samples for that search are thinned to at most this number.
_CENTRE_STEPS = 300  # This many steps find the smallest sphere to a few parts in a thousand.
# The basis sphere moves from the middle of the bounding box to the centre that this search finds
# only if its radius shrinks by more than this fraction.
_MIN_RADIUS_GAIN = 0.02


class CoarseQuadrature(NamedTuple):
    """A coarse quadrature rule over all interfaces, for estimates. Each array has a value per node.

    For an axisymmetric scene, the rule runs over the outline of the cross-section in the (rho, z)
    half plane. Areas are then lengths along that outline, and volumes are areas of the section.
    """

    back: Array  # The region behind the node.
    front: Array  # The region in front of the node, into which the normal n points.
    rho: Array  # The distance from the z axis.
    area: Array  # The weight dA.
    radial_area: Array  # The weight n_rho dA, the part of the area that faces away from the z axis.
    # The weight z n_z dA, which sums to the volume of the region behind, by the divergence theorem.
    volume: Array

    @classmethod
    def from_nodes(
        cls, nodes: curves.SurfaceNodes, back: Array, front: Array, *, rings: bool
    ) -> "CoarseQuadrature":
        """Return the rule for these surface nodes, with the regions behind and in front of each.

        With `rings`, the nodes lie on surfaces of revolution, and areas are divided by 2 pi rho.
        """
        points, normals, area = nodes
        rho = np.hypot(points[:, 0], points[:, 1]) + NEAR_ZERO
        area = area / (2 * np.pi * rho) if rings else area
        n_rho = np.sum(points[:, :2] * normals[:, :2], axis=1) / rho
        return cls(back, front, rho, area, area * n_rho, area * points[:, 2] * normals[:, 2])


@dataclass(frozen=True)
class MaterialSymmetry:
    """The symmetry of an anisotropic or graded permittivity, along the axes of a scene."""

    spherical: bool  # The permittivity is invariant under all rotations.
    axial: bool  # The permittivity is invariant under rotations about z.
    mirrors: tuple[bool, ...]  # Whether the planes normal to x, y and z are mirrors.
    # The symmetry holds about this point, in the user's coordinates. A uniform material has None,
    # because its symmetry holds about every point.
    center: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Scene:
    """A composition of bodies together with the basis sphere that encloses it.

    Unless stated otherwise, points are in the scene's coordinates, in which the basis sphere is the
    unit sphere about the origin. A scene says where each region is, but holds no permittivities.
    """

    composition: Composition
    radius: float  # The radius of the basis sphere, in the user's unit of length.
    # The centre of the basis sphere, in the user's coordinates.
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    # Each material that is anisotropic or graded has an entry, which may lower the symmetry.
    material_symmetries: tuple[MaterialSymmetry, ...] = ()
    on_substrate: bool = False  # A substrate fills the half space z < 0 of the user's coordinates.

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle. Cached patches hold closures, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_patch_cache"}

    @property
    def region_count(self) -> int:
        """Return the number of regions, including the medium, which is region 0."""
        return max(self.composition.regions) + 1

    @cached_property
    def _origin_in_layout(self) -> Array:
        """Return the centre of the basis sphere, in the coordinates of the composition's layout."""
        return (self.origin - self.composition.layout.anchor) @ self.axes

    @property
    def axes(self) -> Array:
        """Return the matrix whose columns are the axes of the scene, in the user's coordinates."""
        return np.array(self.composition.axes)

    @cached_property
    def substrate_z(self) -> float:
        """Return the z of the substrate's surface, which is `lowest_z` if the body touches it."""
        surface = -self.origin[2] / self.radius
        return self.lowest_z if abs(self.lowest_z - surface) < CONTACT_DISTANCE else surface

    @property
    def substrate_gap(self) -> float:
        """Return the distance of the body from the substrate's surface."""
        return self.lowest_z - self.substrate_z

    @cached_property
    def lowest_z(self) -> float:
        """Return the smallest z on any interface."""
        return -self.max_distance(np.array([0, 0, -1.0]))

    def lies_on_substrate(self, patch: Patch) -> bool:
        """Return whether there is a substrate and the whole patch lies in its surface."""
        if not self.on_substrate:
            return False
        z = patch.face(*curves.uniform_grid(3, 3))[..., 2]
        return bool(abs(z - self.substrate_z).max() < CONTACT_DISTANCE)

    def mirrored_in_substrate(self, points: Array) -> Array:
        """Return the mirror images of the points (..., 3) in the surface of the substrate."""
        return points * [1, 1, -1] + [0, 0, 2 * self.substrate_z]

    def from_user_coordinates(self, points: Array) -> Array:
        """Return the points (..., 3), converted from the user's coordinates to the scene's."""
        return (points - np.array(self.origin)) @ self.axes / self.radius

    def to_user_coordinates(self, points: Array) -> Array:
        """Return the points (..., 3), converted from the scene's coordinates to the user's."""
        return self.origin + self.radius * points @ self.axes.T

    def region_at(self, points: Array) -> Array:
        """Return the number of the region at each of the points (..., 3), ignoring a substrate."""
        return self.composition.layout.region_at(self._origin_in_layout + self.radius * points)

    @cached_property
    def volume_fractions(self) -> Array:
        """Return an estimate of the fraction of the basis sphere that each region fills."""
        rule = self.coarse_quadrature
        volumes = rule.volume * (2 * np.pi * rule.rho if self.axisymmetric else 1)
        behind_and_in_front = (
            np.bincount(regions, volumes, self.region_count) for regions in (rule.back, rule.front)
        )
        fractions = np.subtract(*behind_and_in_front) / (4 * np.pi / 3)
        fractions[0] += 1  # The medium fills what the other regions leave.
        return fractions.clip(0)

    @cached_property
    def coarse_quadrature(self) -> CoarseQuadrature:
        """Return a coarse quadrature rule over all interfaces, to estimate areas and volumes."""
        rules = []
        for patch in self.interfaces():
            v_count = 1 if self.axisymmetric else _COARSE_NODES
            nodes = patch.gauss_rule(_COARSE_NODES, v_count)
            back, front = np.full((nodes.area.size, 2), [patch.back, patch.front]).T
            rules.append(CoarseQuadrature.from_nodes(nodes, back, front, rings=self.axisymmetric))
        return CoarseQuadrature(*map(np.concatenate, zip(*rules, strict=True)))

    @cached_property
    def _patch_cache(self) -> dict[tuple[bool, ...], list[Patch]]:
        """Return the dictionary in which `interfaces` keeps its result for each set of mirrors."""
        return {}

    def interfaces(self, mirrors: tuple[bool, ...] = _NO_MIRRORS) -> list[Patch]:
        """Return the patches of all interfaces between regions.

        `mirrors` selects among the planes x = 0, y = 0 and z = 0. Only the part on the positive
        side of the selected planes is returned. If the scene is axisymmetric, every patch is a full
        surface of revolution, with v = phi / (2 pi).
        """
        if mirrors not in self._patch_cache:
            planes = MirrorPlanes(self._origin_in_layout, mirrors, self.radius)
            patches = self.composition.interfaces.on_positive_side(planes, rings=self.axisymmetric)
            self._patch_cache[mirrors] = [
                replace(patch, face=self._face_from_layout(patch.face)) for patch in patches
            ]
        return self._patch_cache[mirrors]

    def has_region(self, region: int) -> bool:
        """Return whether the region has an interface, and so is not replaced by later bodies."""
        return any(patch.borders(region) for patch in self.interfaces())

    def _face_from_layout(self, face: Face) -> Face:
        """Return the face, converted from the coordinates of the layout to the scene's."""
        return curves.scaled_and_shifted(
            face, 1 / self.radius, -self._origin_in_layout / self.radius
        )

    def _centred_along(self, symmetry: MaterialSymmetry) -> Array:
        """Return, for x, y and z, whether a material's centre of symmetry has the coordinate 0."""
        centre = self.from_user_coordinates(np.array(symmetry.center or self.origin))
        return abs(centre) < _MIN_SHIFT

    @cached_property
    def axisymmetric(self) -> bool:
        """Return whether the bodies and their materials are invariant under rotations about z.

        The symmetry is recognised only if every body is a `BodyOfRevolution` on that axis.
        """
        on_axis = np.hypot(*self._origin_in_layout[:2]) < ON_AXIS_TOLERANCE * self.radius
        axial_materials = all(
            symmetry.axial and self._centred_along(symmetry)[:2].all()
            for symmetry in self.material_symmetries
        )
        return self.composition.layout.coaxial and bool(on_axis) and axial_materials

    @cached_property
    def spherical(self) -> bool:
        """Return whether the scene is invariant under all rotations about its origin."""
        if self.on_substrate:
            return False
        profiles = (patch.gauss_rule(_SPHERE_TEST_NODES, 1).points for patch in self.interfaces())
        radius_spreads = (np.ptp(np.linalg.norm(points, axis=1)) for points in profiles)
        spherical_materials = all(
            symmetry.spherical and self._centred_along(symmetry).all()
            for symmetry in self.material_symmetries
        )
        return (
            self.axisymmetric
            and spherical_materials
            and all(spread < ON_AXIS_TOLERANCE for spread in radius_spreads)
        )

    @property
    def dimension(self) -> int:
        """Return the power of the cut-off with which the number of states in a block grows.

        This is the paper's d: 1 for spherical symmetry, 2 for rotational symmetry, and otherwise 3.
        """
        if self.spherical:
            return 1
        return 2 if self.axisymmetric else 3

    @cached_property
    def mirrors(self) -> tuple[bool, ...]:
        """Return whether the planes x = 0, y = 0 and z = 0 are mirror planes that split the basis.

        For an axisymmetric scene the first two are False, because the azimuthal number m already
        accounts for them. On a substrate the third is False.
        """
        is_mirror = [not self.axisymmetric, not self.axisymmetric, not self.on_substrate]
        for symmetry in self.material_symmetries:
            is_mirror = (self._centred_along(symmetry) & symmetry.mirrors & is_mirror).tolist()
        # Compare the regions on both sides of every interface with those at the mirror images.
        patches = self.interfaces()
        v_count = 1 if self.axisymmetric else _MIRROR_TEST_NODES
        for batch in slices(len(patches), _POINTS_PER_BATCH // (_MIRROR_TEST_NODES * v_count)):
            rules = [patch.gauss_rule(_MIRROR_TEST_NODES, v_count) for patch in patches[batch]]
            points = np.concatenate([rule.points for rule in rules])
            # These points lie further from the faces than the probes that found the interfaces.
            step = 3 * PROBE_DISTANCE * np.concatenate([rule.normals for rule in rules])
            probes = np.array([points - step, points + step])
            regions = self.region_at(probes)
            for axis in np.flatnonzero(is_mirror):
                flip = np.where(np.arange(3) == axis, -1, 1)
                is_mirror[axis] = bool(np.all(regions == self.region_at(probes * flip)))
        return tuple(is_mirror)

    @property
    def mirror_images(self) -> Array:
        """Return the signs of (x, y, z) for every product of the reflections in the mirror planes.

        The shape is (2**n, 3) for n mirror planes, and the first row is the identity. The rows map
        the positive side of the planes onto each of its mirror images.
        """
        return np.array(list(product(*[(1, -1) if mirror else (1,) for mirror in self.mirrors])))

    def max_distance(self, direction: Array | None = None) -> float:
        """Return the largest |r| on the interfaces or, for a unit vector, the largest r·direction.

        If the scene is axisymmetric, the direction must lie in the half plane phi = 0.
        """

        def distance(points: Array) -> Array:
            return np.linalg.norm(points, axis=-1) if direction is None else points @ direction

        faces = [patch.face for patch in self.interfaces()]
        if not faces:  # Nothing differs from the medium, but the basis sphere still needs a size.
            layout = self.composition.layout
            faces = [
                self._face_from_layout(face)
                for i in layout.solids
                for face in layout.placed_bodies[i].faces
            ]
        return sampling.maximum(faces, distance, v_count=1 if self.axisymmetric else curves.SAMPLES)


def about_point(
    composition: Composition,
    origin: Array,
    symmetries: tuple[MaterialSymmetry, ...],
    *,
    on_substrate: bool = False,
) -> Scene:
    """Return the scene with the smallest basis sphere that is centred on the point `origin`.

    That point is in the user's coordinates. `symmetries` has one entry for each anisotropic or
    graded material.
    """
    trial = Scene(
        composition, composition.layout.size, tuple(origin.tolist()), symmetries, on_substrate
    )
    radius = trial.radius * trial.max_distance()
    return replace(trial, radius=float(f"{radius:.{_RADIUS_DIGITS}g}"))


def centred(
    composition: Composition, symmetries: tuple[MaterialSymmetry, ...], *, on_substrate: bool
) -> Scene:
    """Return the scene whose basis sphere is centred on the bodies.

    The centre lies on any axis of rotational symmetry along z, and on any mirror planes that are
    normal to the axes of the composition. In the directions that symmetry leaves free, it is chosen
    to make the sphere small.
    """
    scene = about_point(
        composition, composition.layout.anchor, symmetries, on_substrate=on_substrate
    )
    middle = np.zeros(3)
    for axis in np.flatnonzero(_movable_axes(scene)):
        direction = np.eye(3)[axis]
        middle[axis] = (scene.max_distance(direction) - scene.max_distance(-direction)) / 2
    scene = _with_shifted_origin(scene, middle)
    free_axes = _movable_axes(scene) & np.logical_not(scene.mirrors)
    if free_axes.any() and scene.interfaces():
        return _with_smallest_sphere(scene, free_axes)
    return scene


def _movable_axes(scene: Scene) -> Array:
    """Return whether the origin can move along x, y and z without losing rotational symmetry."""
    return np.array([not scene.axisymmetric, not scene.axisymmetric, True])


def _with_smallest_sphere(scene: Scene, free_axes: Array) -> Scene:
    """Return the scene with its origin moved, if that shrinks the basis sphere noticeably.

    The origin moves only along the axes for which `free_axes` is true. The smallest enclosing
    sphere is approximated by the Badoiu-Clarkson iteration, which takes ever smaller steps towards
    the farthest point.
    """
    faces = [patch.face for patch in scene.interfaces()]
    batches = sampling.samples(faces, _CENTRE_SAMPLES, 1 if scene.axisymmetric else _CENTRE_SAMPLES)
    points = np.concatenate([batch.reshape(-1, 3) for batch in batches])
    points = points[:: 1 + len(points) // _MAX_CENTRE_POINTS]
    centre = np.zeros(3)
    for step in range(2, _CENTRE_STEPS):
        offsets = points - centre
        centre += free_axes * offsets[np.sum(offsets**2, axis=1).argmax()] / step
    gain = 1 - np.linalg.norm(points - centre, axis=1).max()
    return _with_shifted_origin(scene, centre) if gain > _MIN_RADIUS_GAIN else scene


def _with_shifted_origin(scene: Scene, shift: Array) -> Scene:
    """Return the scene with the smallest basis sphere about `shift`, a point of the old scene."""
    shift = scene.radius * np.where(abs(shift) < _MIN_SHIFT, 0, shift)
    if not shift.any():
        return scene
    origin = scene.origin + scene.axes @ shift
    return about_point(
        scene.composition, origin, scene.material_symmetries, on_substrate=scene.on_substrate
    )


def require_above_substrate(scene: Scene) -> None:
    """Raise a ValueError if a solid reaches into the substrate, and suggest a better `center`.

    A hole may reach below the surface. It does not cut the substrate.
    """
    if not scene.interfaces() or scene.lowest_z >= scene.substrate_z:
        return
    depth = scene.radius * (scene.substrate_z - scene.lowest_z)
    first, *others = scene.composition.bodies
    x, y, z = first.center
    digits = _SUGGESTED_CENTRE_DIGITS - int(np.log10(scene.radius))
    centre = ", ".join(f"{value:.15g}" for value in (x, y, round(z + depth, digits) + 0))
    remedy = f"use center=({centre}) to place it on the surface"
    if others:
        remedy = f"raise every center by this distance, the first one to center=({centre})"
    raise ValueError(
        f"the body reaches {round(depth, digits):.15g} below z = 0, into the substrate: {remedy}"
    )
