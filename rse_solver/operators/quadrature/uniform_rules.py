"""Quadrature rules for the uniform regions of a scene, built from their interfaces alone.

By the divergence theorem, a region is a signed sum of thin cones from the origin, one for each
quadrature node on its interfaces. Products of basis functions are band-limited, so their values in
a cone can be interpolated exactly from a fixed grid in (r, theta, phi). This moves the weights of
the cones onto the grid, where they integrate over a body with sharp edges as accurately as over a
smooth one (docs/beyond.md, "Overlaps").
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.geometry import curves, trimming
from rse_solver.geometry.curves import Patch, SurfaceNodes
from rse_solver.geometry.interfaces import NO_INTERFACE, MirrorPlanes
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.quadrature import gauss, gauss_node_count, lagrange_integrals
from rse_solver.operators.quadrature.direction_grid import DirectionGrid
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# Lengths below this are taken for rounding errors.
_ROUNDING = 1e-11
# Radii are rounded to this many decimals, so that two patches of one sphere have the same radius.
_RADIUS_DIGITS = 12
# Additional Gauss nodes along each side of a patch, which resolve the shape of the patch itself.
_SPARE_NODES = 2
# A face that is closer to the origin than this many spacings of its nodes is poorly resolved as
# seen from the origin. Its range of radii is then extended down to r = 0.
_MIN_DISTANCE_IN_SPACINGS = 7
# Two ranges of radii with a smaller gap than this are merged, because one grid shell is cheaper.
_MIN_RADIAL_GAP = 0.02


@dataclass(frozen=True)
class GridShell:
    """A quadrature rule for a spherical shell, on a product grid in (phi, theta, r).

    The full quadrature weight of each grid point is `weights` times `radial_factor`.
    """

    # The radii of the grid.
    r: Array
    # The factor of the weights that depends on the radius alone. It is r² dr if `weights` holds
    # only solid angles, r² times the shell's thickness if `weights` also holds integrals over the
    # scaled radius, and 1 if `weights` is complete.
    radial_factor: Array
    # The other factor of the weights, of the shape (phi, theta, r). The last axis has the length 1
    # if this factor does not vary with r.
    weights: Array
    # For an anisotropic material, the 3 x 3 Cartesian tensor that multiplies the weights.
    tensor: Array | None = None
    # Whether the integrated function is the same in all directions.
    same_in_all_directions: bool = False


class RadialShell(NamedTuple):
    """A radial quadrature rule for a function f(r), whose `weights` are f(r) r² dr."""

    r: Array
    weights: Array


@dataclass(frozen=True)
class QuadratureRule:
    """A quadrature rule for ∫ f E_i·E_j dV, with the function f included in its weights.

    The function is a sum of three kinds of terms: constants within balls about the origin, which
    are integrated in closed form; terms on a grid in spherical shells; and terms that depend on r
    alone.
    """

    # The polar angles of the grid shells.
    theta: Array
    # The azimuths of the grid shells; None for a body of revolution.
    phi: Array | None
    # Maps the radius of each ball to the constant that the ball adds to f.
    balls: dict[float, complex]
    # The terms of f that are tabulated on the grid.
    grid_shells: list[GridShell]
    # The type of the overlap integrals, which is complex if f is.
    dtype: np.dtype
    # The terms of f that vary with the radius, but not with the direction.
    radial_shells: list[RadialShell] = field(default_factory=list)

    def __add__(self, other: "QuadratureRule") -> "QuadratureRule":
        """Return the rule for the sum of both functions.

        Both rules must use the same grid of directions.
        """
        dtype = np.result_type(self.dtype, other.dtype)
        grid_shells = self.grid_shells + other.grid_shells
        radii = self.balls | other.balls
        return replace(
            self,
            balls={r: self.balls.get(r, 0) + other.balls.get(r, 0) for r in radii},
            grid_shells=grid_shells,
            dtype=dtype,
            radial_shells=self.radial_shells + other.radial_shells,
        )

    def take_part(self, part: Callable[[Array], Array]) -> "QuadratureRule":
        """Return a real rule, with `part` (np.real or np.imag) applied to the shells' weights.

        The balls are left unchanged.
        """
        grid_shells = [replace(shell, weights=part(shell.weights)) for shell in self.grid_shells]
        radial_shells = [RadialShell(r, part(weights)) for r, weights in self.radial_shells]
        return replace(
            self, grid_shells=grid_shells, dtype=np.dtype(float), radial_shells=radial_shells
        )

    def in_spherical_components(self, tensor: Array) -> Array:
        """Return a Cartesian tensor in the components (r, theta, phi) at each grid direction.

        The shape is (phi, theta, 3, 3).
        """
        theta, phi = np.meshgrid(self.theta, [0.0] if self.phi is None else self.phi)
        axes = harmonics.unit_vectors(theta.ravel(), phi.ravel()).reshape(*theta.shape, 3, 3)
        return axes @ tensor @ axes.swapaxes(2, 3)


@dataclass(frozen=True)
class RegionRules:
    """The quadrature weights of each separate region of a scene, except the surrounding medium."""

    # The directions that all grid shells share.
    grid: DirectionGrid
    # The highest wave number in a product of two basis functions.
    bandwidth: float
    # The spherical layers that a single region fills, each as (inner radius, outer radius, region).
    layers: list[tuple[float, float, int]] = field(default_factory=list)
    # The shells that contain several regions. Their weights have an additional first axis for the
    # regions, which starts at region 1.
    grid_shells: list[GridShell] = field(default_factory=list)

    def weighted(self, values: Array) -> QuadratureRule:
        """Return the rule for the function that has the constant value `values[i]` in region i.

        The value of the surrounding medium, `values[0]`, must be 0.
        """
        balls: dict[float, complex] = {}
        if not values.any():
            return QuadratureRule(self.grid.theta, self.grid.phi, balls, [], values.dtype)
        for low, high, region in self.layers:
            for radius, step in ((low, -values[region]), (high, values[region])):
                if radius and step:
                    balls[radius] = balls.get(radius, 0) + step
        return QuadratureRule(
            self.grid.theta, self.grid.phi, balls, self._weighted_shells(values), values.dtype
        )

    def _weighted_shells(self, values: Array) -> list[GridShell]:
        """Return the grid shells for a function with these `values` by region."""
        grid_shells = (
            replace(shell, weights=np.tensordot(values[1:], shell.weights, 1))
            for shell in self.grid_shells
        )
        return [shell for shell in grid_shells if shell.weights.any()]

    def tensor_in_region(self, region: int, tensor: Array) -> QuadratureRule:
        """Return the rule for the function that is `tensor` in one `region`, and 0 elsewhere."""
        grid_shells = self._weighted_shells(np.eye(self.grid.scene.region_count)[region])
        grid_shells += [
            self._full_shell(low, high)
            for low, high, layer_region in self.layers
            if layer_region == region
        ]
        grid_shells = [replace(shell, tensor=tensor) for shell in grid_shells]
        return QuadratureRule(self.grid.theta, self.grid.phi, {}, grid_shells, tensor.dtype)

    def tensor_in_sphere(self, tensor: Array, min_radii: int) -> QuadratureRule:
        """Return the rule for a `tensor` that fills the basis sphere.

        The rule has at least `min_radii` radii.
        """
        shell = replace(self._full_shell(0, 1, min_radii), tensor=tensor)
        return QuadratureRule(self.grid.theta, self.grid.phi, {}, [shell], tensor.dtype)

    def _full_shell(self, low: float, high: float, min_radii: int = 0) -> GridShell:
        """Return the grid shell that integrates over all directions for low < r < high."""
        r, dr = gauss(max(min_radii, gauss_node_count(self.bandwidth * (high - low))), low, high)
        return GridShell(r, dr * r**2, self.grid.solid_angles, same_in_all_directions=True)


@dataclass(frozen=True)
class _Cones:
    """Thin cones with their tips at the origin and their bases on the interfaces."""

    # The centre of each cone's base, which is a quadrature node of an interface.
    points: Array
    # The signed solid angle x·n dA / r³ of each cone.
    solid_angle: Array
    # The region behind the normal at each base. The cone is added to this region.
    back: Array
    # The region in front of the normal at each base. The cone is subtracted from this region.
    front: Array

    @classmethod
    def joined(cls, parts: list["_Cones"]) -> "_Cones":
        """Return one set that holds the cones of all the `parts`."""
        names = [column.name for column in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def weights(self, grid: DirectionGrid, radial_weights: Array) -> Array:
        """Return the `weights` of one `GridShell` for each region: shape (regions, phi, theta, r).

        Entry 0 belongs to region 1, because the surrounding medium has no weights. The result must
        still be multiplied by the shell's `radial_factor`.

        If cones end within the shell, `radial_weights[cone, r]` is the integral of the Lagrange
        polynomial of each grid radius, from the inner surface of the shell to the base of the cone.
        Otherwise it is a single column, which is true for the cones that pass through the shell.
        """
        by_region = []
        for region in range(1, grid.scene.region_count):
            sign = (self.back == region) * 1.0 - (self.front == region)
            bordering = sign != 0
            amounts = (sign * self.solid_angle)[bordering, None] * radial_weights[bordering]
            by_region.append(grid.spread(self.points[bordering], amounts))
        return np.array(by_region)


@shared(6)
def region_rules(scene: Scene, kmax: float, l_max: int, stepped_shells: int) -> RegionRules:
    """Return the regions' rules for products of two basis functions.

    Both functions may have a wave number |nk| or λ below `kmax`, and l <= l_max. `stepped_shells`
    is the number of shells in the paper's staircase approximation, or 0 for the true shape.
    """
    grid = DirectionGrid(scene, 2 * l_max)
    if stepped_shells:
        return _staircase_rules(scene, grid, 2 * kmax, stepped_shells)
    return _true_shape_rules(scene, grid, 2 * kmax)


def patch_nodes(scene: Scene, patch: Patch, bandwidth: float, extra_nodes: int = 0) -> SurfaceNodes:
    """Return a Gauss rule on the `patch` that resolves wave numbers up to `bandwidth`.

    Each side gets `extra_nodes` more nodes. A body of revolution has a single node around each
    ring.
    """
    spare = _SPARE_NODES + extra_nodes
    along, across = (gauss_node_count(bandwidth * length) + spare for length in patch.lengths)
    return patch.gauss_rule(along, 1 if scene.axisymmetric else across)


def _true_shape_rules(scene: Scene, grid: DirectionGrid, bandwidth: float) -> RegionRules:
    """Return the regions' rules for the true shape of the body.

    The radial axis is divided where concentric interfaces lie, and where the radii of other faces
    begin and end. Each interval becomes a grid shell, or a layer if a single region fills it.
    """
    parts: list[_Cones] = []
    # The faces are of three kinds: parts of spheres about the origin, radial faces (x·n = 0), whose
    # cones have no volume, and all others, which are called slanted here.
    sphere_radii = {0.0}
    slanted_ranges: list[tuple[float, float]] = []
    radii_of_radial_faces: list[Array] = []
    for patch in scene.interfaces(scene.mirrors):
        points, normals, area = patch_nodes(scene, patch, 0 if scene.spherical else bandwidth)
        r = np.linalg.norm(points, axis=1)
        # The height x·n of a cone is the signed distance from the origin to its base's plane.
        height = np.sum(points * normals, axis=1)
        if abs(height).max() < _ROUNDING:
            radii_of_radial_faces.append(r)
            continue
        back, front = np.full((r.size, 2), [patch.back, patch.front]).T
        parts.append(_Cones(points, area * height / r**3, back, front))
        if np.ptp(r) < _ROUNDING:
            sphere_radii.add(round(float(r[0]), _RADIUS_DIGITS))
        else:
            slanted_ranges.append(_radial_range(scene, patch, r))
    rules = RegionRules(grid, bandwidth)
    if not parts:
        return rules

    cones = _Cones.joined(parts)
    r = np.linalg.norm(cones.points, axis=1)
    ranges = _merge_ranges(slanted_ranges)
    outside_ranges = {x for x in sphere_radii if not any(low < x < high for low, high in ranges)}
    breaks = outside_ranges.union(*ranges)
    for low, high in pairwise(sorted(breaks)):
        count = gauss_node_count(bandwidth * (high - low))
        if (low, high) in ranges:
            # Cones end within this shell, so the integrand must be interpolated in r. That takes
            # twice as many nodes as integration.
            radii, _ = gauss(2 * count, low, high)
            radial_weights = lagrange_integrals(2 * count, np.clip((r - low) / (high - low), 0, 1))
            rules.grid_shells.append(
                GridShell(radii, (high - low) * radii**2, cones.weights(grid, radial_weights))
            )
        elif any(np.any((low < x) & (x < high)) for x in radii_of_radial_faces):
            # Only radial faces cross this shell, so a cone either passes through it or misses it.
            radii, dr = gauss(count, low, high)
            radial_weights = (r > high - _ROUNDING)[:, None]
            rules.grid_shells.append(
                GridShell(radii, dr * radii**2, cones.weights(grid, radial_weights))
            )
        else:
            region = scene.region_at(np.array([0, 0, low + high]) / 2).item()
            rules.layers.append((low, high, region))
    return rules


def _radial_range(scene: Scene, patch: Patch, r: Array) -> tuple[float, float]:
    """Return the smallest and the largest of the radii `r` of a patch's nodes.

    The range starts at 0 if the patch passes too close to the origin for the spacing of its nodes.
    """
    spacing = patch.lengths[0] / r.size if scene.axisymmetric else max(patch.lengths) / r.size**0.5
    return (r.min() if r.min() > _MIN_DISTANCE_IN_SPACINGS * spacing else 0.0), r.max()


def _merge_ranges(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the union of the ranges (low, high), sorted and with narrow gaps closed."""
    merged: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if merged and low < merged[-1][1] + _MIN_RADIAL_GAP:
            low, end = merged.pop()
            high = max(end, high)
        merged.append((low, high))
    return merged


def _staircase_rules(
    scene: Scene, grid: DirectionGrid, bandwidth: float, count: int
) -> RegionRules:
    """Return the regions' rules in the paper's staircase approximation of Eq. (43) (Sec. IV D).

    The basis sphere is divided into `count` shells of equal thickness. Throughout each shell, the
    regions are those at the shell's middle radius.
    """
    rules = RegionRules(grid, bandwidth)
    radii: list[Array] = []
    weights: list[Array] = []
    for low, high in pairwise(np.linspace(0, 1, count + 1)):
        middle = (low + high) / 2
        patches = list(_patches_of_sphere(scene, middle))
        if len({patch.back for patch in patches}) == 1:
            rules.layers.append((low, high, patches[0].back))
            continue
        r, dr = gauss(gauss_node_count(bandwidth / count), low, high)
        by_region = np.zeros((scene.region_count, *grid.shape, r.size))
        for patch in patches:
            points, _, area = patch_nodes(scene, patch, bandwidth)
            by_region[patch.back] += grid.spread(points, np.outer(area / middle**2, dr * r**2))
        radii.append(r)
        weights.append(by_region[1:])
    if radii:
        r = np.concatenate(radii)
        rules.grid_shells.append(GridShell(r, np.ones(r.size), np.concatenate(weights, axis=-1)))
    return rules


def _patches_of_sphere(scene: Scene, radius: float) -> Iterator[Patch]:
    """Return patches that cover the sphere of this `radius`, each within a single region.

    A patch's `back` is its region. Only the positive side of the mirror planes is covered.
    """
    sphere = curves.revolve(curves.half_ellipse(radius, radius))
    planes = MirrorPlanes(np.zeros(3), scene.mirrors)

    def label(u: Array, v: Array) -> Array:
        """Return the region at each point of the sphere, or NO_INTERFACE behind a mirror plane."""
        points = sphere(u, v)
        return np.where(planes.behind(points), NO_INTERFACE, scene.region_at(points))

    trim = trimming.trim_along_u if scene.axisymmetric else trimming.trim
    pieces = trim(sphere, trimming.Labelling(label, np.empty(0), np.empty(0)))
    return (Patch(face, region, 0) for face, region in pieces if region != NO_INTERFACE)
