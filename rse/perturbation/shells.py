"""Quadrature of eps(r) - 1 over the basis sphere, from the interfaces alone.

By the divergence theorem, the body is a sum of thin cones from the origin, one for each
node of its interfaces. Products of basis functions are band-limited, so their values in a
cone are interpolated exactly from a fixed grid in (r, theta, phi). This moves the weights
onto that grid, where they integrate a sharp body as accurately as a smooth one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rse.basis import harmonics
from rse.geometry import curves, trimming
from rse.geometry.curves import Patch
from rse.geometry.painting import Planes
from rse.geometry.scene import Scene
from rse.support.arrays import Array, cardinal, gauss, nodes_for
from rse.support.memo import shared


@dataclass(frozen=True)
class Zone:
    """A range of radii. `weights` is (phi, theta, r); its last axis is 1 if eps is free of r."""

    r: Array
    dr: Array  # r² dr, as far as it is not in `weights`
    weights: Array


@dataclass(frozen=True)
class Shells:
    """eps - 1 is the sum of uniform `balls` (radius: height) and of `zones` on a grid."""

    theta: Array
    phi: Array | None  # None for a body of revolution
    balls: dict[float, complex]
    zones: list[Zone]


class _Directions:
    """A grid that interpolates harmonics up to `degree`, folded by the scene's mirrors."""

    def __init__(self, scene: Scene, degree: int) -> None:
        self.scene, self.degree = scene, degree
        self._theta = np.pi * (np.arange(degree + 2) + 0.5) / (degree + 2)
        self._phi = np.pi * (np.arange(2 * degree + 4) + 0.5) / (degree + 2)
        x, y, z = scene.mirrors
        self.theta = self._theta[: (degree + 2) // 2] if z else self._theta
        inside = ((np.cos(self._phi) > 0) | (not x)) & ((np.sin(self._phi) > 0) | (not y))
        self.phi = None if scene.axisymmetric else self._phi[inside]

    def spread(self, points: Array, amounts: Array) -> Array:
        """Move amounts[point, r] onto the grid: shape (phi, theta, r)."""
        _, theta, phi = harmonics.spherical(points)
        s = np.arange(self.degree + 1)
        x, y, z = self.scene.mirrors
        thetas = [theta, np.pi - theta][: 1 + z]
        images = len(self.scene.images)

        def kernel(wave: np.ufunc, orders: Array, angles: list[Array], grid: Array) -> Array:
            series = sum(wave(np.outer(angle, orders)) for angle in angles)
            return series * np.where(orders, 2, 1) @ wave(np.outer(orders, grid))

        if self.phi is None:
            polar = kernel(np.cos, s, thetas, self.theta) / self._theta.size
            return images / (2 * np.pi) * (polar.T @ amounts)[None]
        phis = [phi, -phi][: 1 + y]
        phis += [np.pi - angle for angle in phis if x]
        total = np.zeros((self.phi.size, self.theta.size, amounts.shape[1]), amounts.dtype)
        # Even orders in phi go with cosines of theta, odd orders with sines.
        for wave, orders in ((np.cos, s[::2]), (np.sin, s[1::2])):
            polar = kernel(wave, s, thetas, self.theta)
            around = kernel(np.cos, orders, phis, self.phi) + kernel(np.sin, orders, phis, self.phi)
            for j, column in enumerate(amounts.T):
                total[..., j] += (around.T * column) @ polar
        return total * images / (self._theta.size * self._phi.size)


def _nodes(scene: Scene, patch: Patch, bandwidth: float) -> tuple[Array, Array, Array]:
    along, across = (nodes_for(bandwidth * length) + 2 for length in patch.lengths)
    return patch.nodes(along, 1 if scene.axisymmetric else across)


@shared(4)
def shells(scene: Scene, kmax: float, top: int, steps: int = 0) -> Shells:
    """For products of two functions with |q| < kmax and l <= top.

    With `steps`, the body is the paper's staircase of that many shells instead.
    """
    grid = _Directions(scene, 2 * top)
    if steps:
        return _staircase(scene, grid, 2 * kmax, steps)
    cones, amounts, slanted, radial = [np.empty((0, 3))], [np.empty(0)], [], []
    breaks = {0.0}
    for patch in scene.interfaces(scene.mirrors):
        points, normals, area = _nodes(scene, patch, 0 if scene.spherical else 2 * kmax)
        r, height = np.linalg.norm(points, axis=1), np.sum(points * normals, axis=1)
        if abs(height).max() < 1e-11:  # a face through the origin adds no volume
            radial.append(r)
            continue
        cones.append(points)
        amounts.append(patch.jump * area * height / r**3)
        if np.ptp(r) < 1e-11:
            breaks.add(round(float(r[0]), 12))
        else:
            # From the origin, a face that passes closer than a few nodes is not resolved.
            spacing = (
                patch.lengths[0] / r.size
                if scene.axisymmetric
                else max(patch.lengths) / r.size**0.5
            )
            slanted.append((r.min() * (r.min() > 7 * spacing), r.max()))
    points, amount = np.concatenate(cones), np.concatenate(amounts)
    r = np.linalg.norm(points, axis=1)
    spans = _union(slanted)
    breaks = {x for x in breaks if not any(a < x < b for a, b in spans)}.union(*spans)
    result = Shells(grid.theta, grid.phi, {}, [])
    for low, high in pairwise(sorted(breaks)):
        count = nodes_for(2 * kmax * (high - low))
        if (low, high) in spans:
            nodes = gauss(2 * count, low, high)[0]
            depth = cardinal(2 * count, np.clip((r - low) / (high - low), 0, 1), integral=True)
            weights = grid.spread(points, amount[:, None] * depth)
            result.zones.append(Zone(nodes, (high - low) * nodes**2, weights))
        elif any(np.any((low < x) & (x < high)) for x in radial):
            nodes, dr = gauss(count, low, high)
            weights = grid.spread(points, (amount * (r > high - 1e-11))[:, None])
            result.zones.append(Zone(nodes, dr * nodes**2, weights))
        else:
            _add_layer(result, low, high, scene.eps(np.array([0, 0, low + high]) / 2).item() - 1)
    return result


def _union(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(spans):
        if merged and low < merged[-1][1] + 0.02:
            start, end = merged.pop()
            low, high = start, max(end, high)
        merged.append((low, high))
    return merged


def _add_layer(result: Shells, low: float, high: float, height: complex) -> None:
    for radius, step in ((low, -height), (high, height)):
        if radius and height:
            result.balls[radius] = result.balls.get(radius, 0) + step


def _staircase(scene: Scene, grid: _Directions, bandwidth: float, steps: int) -> Shells:
    """Each shell has the permittivity of its middle radius (Sec. IV D)."""
    result, zones = Shells(grid.theta, grid.phi, {}, []), []
    for low, high in pairwise(np.linspace(0, 1, steps + 1)):
        middle = (low + high) / 2
        patches = list(_cover(scene, middle))
        if len({patch.back for patch in patches}) == 1:
            _add_layer(result, low, high, patches[0].jump)
            continue
        nodes, dr = gauss(nodes_for(bandwidth / steps), low, high)
        weights = sum(
            grid.spread(points, np.outer(patch.jump * area / middle**2, dr * nodes**2))
            for patch in patches
            for points, _, area in [_nodes(scene, patch, bandwidth)]
        )
        zones.append((nodes, weights))
    if zones:
        nodes, weights = (np.concatenate(part, axis=-1) for part in zip(*zones, strict=True))
        result.zones.append(Zone(nodes, np.ones(nodes.size), weights))
    return result


def _cover(scene: Scene, radius: float) -> Iterator[Patch]:
    """The sphere of this radius, cut into patches of one permittivity each."""
    sphere = curves.revolve(curves.ellipse(radius, radius))
    planes = Planes(np.zeros(3), scene.mirrors, 1e-14)

    def label(u: Array, v: Array) -> Array:
        points = sphere(u, v)
        return np.where(planes.behind(points), -1, scene.material(points))

    labelling = trimming.Labelling(label, np.empty(0), np.empty(0))
    trim = trimming.trim_along_u if scene.axisymmetric else trimming.trim
    return (Patch(face, scene.materials[i], 1) for face, i in trim(sphere, labelling) if i >= 0)
