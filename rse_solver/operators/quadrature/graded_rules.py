"""Conical quadrature rules for a graded region, with a smooth function included in the weights.

The region is a sum of thin cones with their bases on its boundary, and each cone is integrated by a
Gauss rule. For uniform regions the cones start at the origin. Here they start at an apex near the
centre of the region, so that the function is needed only within the region's convex hull.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rse_solver.geometry import boxes
from rse_solver.geometry.curves import SurfaceNodes
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.quadrature import gauss, gauss_node_count, lagrange_polynomials
from rse_solver.model.region_materials import PlacedProfile
from rse_solver.operators.quadrature import uniform_rules
from rse_solver.operators.quadrature.uniform_rules import (
    GridShell,
    QuadratureRule,
    RadialShell,
    RegionRules,
)
from rse_solver.support.arrays import Array, total

# A function from points, of the shape (points, 3), to its values at those points.
PointFunction = Callable[[Array], Array]

# A coordinate of the apex that is smaller than this is set to 0.
_ON_AXIS = 1e-9
# The parameters at which each patch is sampled to find the bounding box of the region.
_EXTENT_SAMPLES = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class GradedRegion:
    """A region with a graded permittivity, in the coordinates and units of a scene."""

    scene: Scene
    # The index of the region in the scene.
    region: int
    # The permittivity profile, with the position and the orientation of its body.
    placed: PlacedProfile
    # The permittivity of a constant medium, by which all values are divided.
    medium: complex

    def _to_profile_coordinates(self, points: Array) -> Array:
        """Return points of the scene in the coordinates of the permittivity profile."""
        return self.placed.to_profile_coordinates(self.scene.to_user_coordinates(points))

    @property
    def mean(self) -> complex:
        """The mean permittivity of the profile, relative to the medium."""
        return self.placed.profile.mean / self.medium

    @property
    def extra_nodes(self) -> int:
        """The number of additional Gauss nodes that integrate the polynomial of the profile."""
        return self.placed.profile.degree // 2

    def eps_at(self, points: Array) -> Array:
        """Return the permittivity at the `points`, relative to the medium."""
        return self.placed.profile.eps_at(self._to_profile_coordinates(points)) / self.medium

    def gradient(self, points: Array) -> Array:
        """Return ∇eps at the `points`, along the axes of the scene: shape (points, 3)."""
        in_profile = self._to_profile_coordinates(points)
        gradient = self.placed.profile.gradient(in_profile) * self.scene.radius / self.medium
        return gradient @ np.transpose(self.placed.axes) @ self.scene.axes

    def laplacian(self, points: Array) -> Array:
        """Return ∇²eps at the `points`, in the units of the scene."""
        in_profile = self._to_profile_coordinates(points)
        return self.placed.profile.laplacian(in_profile) * self.scene.radius**2 / self.medium


def conical_rule(
    graded_region: GradedRegion, function: PointFunction, regions: RegionRules
) -> QuadratureRule:
    """Return the quadrature rule for `function` within the graded region, and 0 elsewhere.

    The rule has the grid of directions and the bandwidth of `regions`. In a spherically symmetric
    scene it consists of radial shells, and in any other scene of a single grid shell.
    """
    grid = regions.grid
    if not graded_region.scene.spherical:
        shell = _grid_shell(graded_region, function, regions)
        return QuadratureRule(grid.theta, grid.phi, {}, [shell], shell.weights.dtype)
    layers = []
    for low, high, region in regions.layers:
        if region == graded_region.region:
            count = gauss_node_count(regions.bandwidth * (high - low)) + graded_region.extra_nodes
            r, dr = gauss(count, low, high)
            layers.append(RadialShell(r, r * r * dr * function(np.outer(r, [0, 0, 1]))))
    return QuadratureRule(grid.theta, grid.phi, {}, [], layers[0].weights.dtype, layers)


def _grid_shell(
    graded_region: GradedRegion, function: PointFunction, regions: RegionRules
) -> GridShell:
    """Return the grid shell that integrates `function` over the graded region.

    The function is evaluated at the Gauss nodes of the rays from the apex to the boundary. The
    resulting weights are then moved onto the grid in (phi, theta, r).
    """
    apex = _apex(graded_region)
    base_points, normals, area = _boundary_nodes(graded_region, regions.bandwidth)
    rays = base_points - apex
    longest = np.linalg.norm(rays, axis=1).max()
    t, dt = gauss(gauss_node_count(regions.bandwidth * longest) + graded_region.extra_nodes)
    # The axes of `points` are (rays, steps along a ray, 3).
    points = apex + t[:, None] * rays[:, None]
    # For a body of revolution, the rays lie in one half plane, and each point represents a ring.
    axisymmetric = graded_region.scene.axisymmetric
    jacobian = t * points[..., 0] / base_points[:, :1] if axisymmetric else t * t
    weights = (area * np.sum(rays * normals, axis=1))[:, None] * jacobian * dt
    values = np.column_stack([function(step_points) for step_points in points.swapaxes(0, 1)])
    weights = weights * values

    r = np.linalg.norm(points, axis=2)
    low = r.min()
    high = r.max()
    count = 2 * gauss_node_count(regions.bandwidth * (high - low))
    amounts = (
        step_weights[:, None] * lagrange_polynomials(count, (step_radii - low) / (high - low))
        for step_weights, step_radii in zip(weights.T, r.T, strict=True)
    )
    if apex.any():
        on_grid = total(map(regions.grid.spread, points.swapaxes(0, 1), amounts))
    else:
        # The apex is the origin, so all points of a ray have the same direction.
        on_grid = regions.grid.spread(base_points, total(amounts))
    return GridShell(gauss(count, low, high)[0], np.ones(count), on_grid)


def _boundary_nodes(graded_region: GradedRegion, bandwidth: float) -> SurfaceNodes:
    """Return quadrature nodes on the boundary of the graded region, with outward normals.

    The nodes cover only the positive side of the scene's mirror planes.
    """
    scene = graded_region.scene
    parts = []
    for patch in scene.interfaces(scene.mirrors):
        if patch.borders(graded_region.region):
            points, normals, area = uniform_rules.patch_nodes(
                scene, patch, bandwidth, graded_region.extra_nodes
            )
            outward = normals if patch.back == graded_region.region else -normals
            parts.append((points, outward, area))
    points, normals, area = map(np.concatenate, zip(*parts, strict=True))
    if scene.axisymmetric:
        # The single node of each ring lies at phi = π. It is moved to phi = 0.
        return SurfaceNodes(points * [-1, 0, 1], normals * [-1, 0, 1], area)
    return SurfaceNodes(points, normals, area)


def _apex(graded_region: GradedRegion) -> Array:
    """Return the common apex of the cones.

    It is the point of the region's bounding box that is nearest to the centre of the body, where
    eps may have a cusp. It is then projected onto every mirror plane of the scene.
    """
    scene = graded_region.scene
    u, v = np.meshgrid(
        _EXTENT_SAMPLES, _EXTENT_SAMPLES[:1] if scene.axisymmetric else _EXTENT_SAMPLES
    )
    patches = (patch for patch in scene.interfaces() if patch.borders(graded_region.region))
    samples = np.concatenate([patch.face(u, v).reshape(-1, 3) for patch in patches])
    centre = scene.from_user_coordinates(np.array(graded_region.placed.center))
    apex = np.clip(centre, *boxes.around(samples))
    return np.where(np.array(scene.mirrors) | (abs(apex) < _ON_AXIS), 0, apex)
