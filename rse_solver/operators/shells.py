"""A quadrature rule for each region of a scene, from the interfaces alone.

By the divergence theorem, a region is a sum of thin cones from the origin, one for each node of
its interfaces. Products of basis functions are band-limited, so their values in a cone are
interpolated exactly from a fixed grid in (r, theta, phi). This moves the weights onto that grid,
where they integrate a sharp body as accurately as a smooth one (docs/beyond.md, "Overlaps").
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.geometry import curves, trimming
from rse_solver.geometry.curves import Nodes, Patch
from rse_solver.geometry.interfaces import NO_INTERFACE, Planes
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.quadrature import cardinal_integrals, gauss, nodes_for
from rse_solver.operators.directions import Directions
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

_ROUNDING = 1e-11  # of a length
_RADIUS_DIGITS = 12  # so that two patches of one sphere agree on its radius
_SPARE_NODES = 2  # on a patch, for the variation of its own shape
_RESOLVED = 7  # spacings of its nodes: a face closer to the origin is not resolved from there
_LEAST_GAP = 0.02  # in r; two zones closer than this cost less as one


@dataclass(frozen=True)
class Zone:
    """A range of radii. `weights` is (phi, theta, r); its last axis is 1 if nothing varies in r."""

    r: Array
    dr: Array  # r² dr, as far as it is not in `weights`
    weights: Array
    tensor: Array | None = None  # that multiplies them, in Cartesian components
    uniform: bool = False  # whether they are the same in all directions


class Shell(NamedTuple):
    """Radii with weights that hold r² dr, for a function of r alone."""

    r: Array
    weights: Array


@dataclass(frozen=True)
class Rule:
    """A quadrature whose weights hold a function: uniform `balls`, `zones` on a grid, `shells`."""

    theta: Array
    phi: Array | None  # None for a body of revolution
    balls: dict[float, complex]  # radius: height
    zones: list[Zone]
    dtype: np.dtype
    shells: list[Shell] = field(default_factory=list)

    def __add__(self, other: "Rule") -> "Rule":
        """On the same grid. The other has no balls."""
        dtype = np.result_type(self.dtype, other.dtype)
        zones = self.zones + other.zones
        return replace(self, zones=zones, dtype=dtype, shells=self.shells + other.shells)

    def taking(self, part: Callable[[Array], Array]) -> "Rule":
        """The real or the imaginary part of its zones and shells."""
        zones = [replace(zone, weights=part(zone.weights)) for zone in self.zones]
        shells = [Shell(r, part(weights)) for r, weights in self.shells]
        return replace(self, zones=zones, dtype=np.dtype(float), shells=shells)

    def local(self, tensor: Array) -> Array:
        """In the components r, theta and phi of each direction: shape (phi, theta, 3, 3)."""
        theta, phi = np.meshgrid(self.theta, [0.0] if self.phi is None else self.phi)
        axes = harmonics.unit_vectors(theta.ravel(), phi.ravel()).reshape(*theta.shape, 3, 3)
        return axes @ tensor @ axes.swapaxes(2, 3)


@dataclass(frozen=True)
class RegionRules:
    """A `Rule` for each region but the medium: all weights have the regions as their first axis."""

    grid: Directions
    bandwidth: float
    layers: list[tuple[float, float, int]] = field(default_factory=list)  # from, to, region
    zones: list[Zone] = field(default_factory=list)

    def weighted(self, values: Array) -> Rule:
        """For the function with these values in the regions; that of the medium must be 0."""
        balls: dict[float, complex] = {}
        if not values.any():
            return Rule(self.grid.theta, self.grid.phi, balls, [], values.dtype)
        for low, high, region in self.layers:
            for radius, step in ((low, -values[region]), (high, values[region])):
                if radius and step:
                    balls[radius] = balls.get(radius, 0) + step
        return Rule(self.grid.theta, self.grid.phi, balls, self._zones(values), values.dtype)

    def _zones(self, values: Array) -> list[Zone]:
        zones = (replace(z, weights=np.tensordot(values[1:], z.weights, 1)) for z in self.zones)
        return [zone for zone in zones if zone.weights.any()]

    def of_tensor(self, region: int, tensor: Array) -> Rule:
        """For this tensor in one region."""
        zones = self._zones(np.eye(self.grid.scene.region_count)[region])
        zones += [self._between(low, high) for low, high, own in self.layers if own == region]
        zones = [replace(zone, tensor=tensor) for zone in zones]
        return Rule(self.grid.theta, self.grid.phi, {}, zones, tensor.dtype)

    def of_sphere(self, tensor: Array, count: int) -> Rule:
        """For this tensor throughout the basis sphere, with at least this many radii."""
        zone = replace(self._between(0, 1, count), tensor=tensor)
        return Rule(self.grid.theta, self.grid.phi, {}, [zone], tensor.dtype)

    def _between(self, low: float, high: float, count: int = 0) -> Zone:
        r, dr = gauss(max(count, nodes_for(self.bandwidth * (high - low))), low, high)
        return Zone(r, dr * r**2, self.grid.solid_angles, uniform=True)


@dataclass(frozen=True)
class _Cones:
    """Each has its base at a point, adds to the region `back`, and takes from `front`."""

    points: Array
    solid_angle: Array
    back: Array
    front: Array

    @classmethod
    def joined(cls, parts: list["_Cones"]) -> "_Cones":
        names = [own.name for own in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def weights(self, grid: Directions, profile: Array) -> Array:
        """Shape (regions, phi, theta, r), where profile[cone, r] is the part of each in a zone."""
        by_region = []
        for region in range(1, grid.scene.region_count):
            sign = (self.back == region) * 1.0 - (self.front == region)
            own = sign != 0
            amounts = (sign * self.solid_angle)[own, None] * profile[own]
            by_region.append(grid.spread(self.points[own], amounts))
        return np.array(by_region)


@shared(6)
def region_rules(scene: Scene, kmax: float, top: int, stepped_shells: int) -> RegionRules:
    """For products of two functions with |inner_k| < kmax and l <= top."""
    grid = Directions(scene, 2 * top)
    if stepped_shells:
        return _staircase(scene, grid, 2 * kmax, stepped_shells)
    return _exact(scene, grid, 2 * kmax)


def nodes(scene: Scene, patch: Patch, bandwidth: float, further: int = 0) -> Nodes:
    spare = _SPARE_NODES + further
    along, across = (nodes_for(bandwidth * length) + spare for length in patch.lengths)
    return patch.nodes(along, 1 if scene.axisymmetric else across)


def _exact(scene: Scene, grid: Directions, bandwidth: float) -> RegionRules:
    parts: list[_Cones] = []
    spheres = {0.0}  # the radii of concentric interfaces
    slanted: list[tuple[float, float]] = []  # the range of r of each other face
    radial: list[Array] = []  # the radii of faces through the origin, which add no volume
    for patch in scene.interfaces(scene.mirrors):
        points, normals, area = nodes(scene, patch, 0 if scene.spherical else bandwidth)
        r = np.linalg.norm(points, axis=1)
        height = np.sum(points * normals, axis=1)
        if abs(height).max() < _ROUNDING:
            radial.append(r)
            continue
        back, front = np.full((r.size, 2), [patch.back, patch.front]).T
        parts.append(_Cones(points, area * height / r**3, back, front))
        if np.ptp(r) < _ROUNDING:
            spheres.add(round(float(r[0]), _RADIUS_DIGITS))
        else:
            slanted.append(_span(scene, patch, r))
    rules = RegionRules(grid, bandwidth)
    if not parts:
        return rules

    cones = _Cones.joined(parts)
    r = np.linalg.norm(cones.points, axis=1)
    spans = _union(slanted)
    breaks = {x for x in spheres if not any(low < x < high for low, high in spans)}.union(*spans)
    for low, high in pairwise(sorted(breaks)):
        count = nodes_for(bandwidth * (high - low))
        if (low, high) in spans:  # cones end in this zone, so it is interpolated, not integrated
            radii, _ = gauss(2 * count, low, high)
            filled = cardinal_integrals(2 * count, np.clip((r - low) / (high - low), 0, 1))
            rules.zones.append(Zone(radii, (high - low) * radii**2, cones.weights(grid, filled)))
        elif any(np.any((low < x) & (x < high)) for x in radial):
            radii, dr = gauss(count, low, high)
            filled = (r > high - _ROUNDING)[:, None]
            rules.zones.append(Zone(radii, dr * radii**2, cones.weights(grid, filled)))
        else:
            rules.layers.append((low, high, scene.region(np.array([0, 0, low + high]) / 2).item()))
    return rules


def _span(scene: Scene, patch: Patch, r: Array) -> tuple[float, float]:
    """The range of a face's radii; from the origin, if it passes too close to that."""
    spacing = patch.lengths[0] / r.size if scene.axisymmetric else max(patch.lengths) / r.size**0.5
    return (r.min() if r.min() > _RESOLVED * spacing else 0.0), r.max()


def _union(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(spans):
        if merged and low < merged[-1][1] + _LEAST_GAP:
            low, end = merged.pop()
            high = max(end, high)
        merged.append((low, high))
    return merged


def _staircase(scene: Scene, grid: Directions, bandwidth: float, count: int) -> RegionRules:
    """The paper's rule for Eq. (43): a shell has the regions of its middle radius (Sec. IV D)."""
    rules = RegionRules(grid, bandwidth)
    radii: list[Array] = []
    weights: list[Array] = []
    for low, high in pairwise(np.linspace(0, 1, count + 1)):
        middle = (low + high) / 2
        patches = list(_cover(scene, middle))
        if len({patch.back for patch in patches}) == 1:
            rules.layers.append((low, high, patches[0].back))
            continue
        r, dr = gauss(nodes_for(bandwidth / count), low, high)
        by_region = np.zeros((scene.region_count, *grid.shape, r.size))
        for patch in patches:
            points, _, area = nodes(scene, patch, bandwidth)
            by_region[patch.back] += grid.spread(points, np.outer(area / middle**2, dr * r**2))
        radii.append(r)
        weights.append(by_region[1:])
    if radii:
        r = np.concatenate(radii)
        rules.zones.append(Zone(r, np.ones(r.size), np.concatenate(weights, axis=-1)))
    return rules


def _cover(scene: Scene, radius: float) -> Iterator[Patch]:
    """The sphere of this radius, cut into patches with one region each, as their `back`."""
    sphere = curves.revolve(curves.half_ellipse(radius, radius))
    planes = Planes(np.zeros(3), scene.mirrors)

    def label(u: Array, v: Array) -> Array:
        points = sphere(u, v)
        return np.where(planes.behind(points), NO_INTERFACE, scene.region(points))

    trim = trimming.trim_along_u if scene.axisymmetric else trimming.trim
    pieces = trim(sphere, trimming.Labelling(label, np.empty(0), np.empty(0)))
    return (Patch(face, region, 0) for face, region in pieces if region != NO_INTERFACE)
