"""Bodies without an axis: Green's identity for the potential, on a product grid per patch.

    ψ(x) + ∮ [eps] ∂G/∂n (ψ(y) - ψ(x)) = ∮ [eps] (G n·(E(y) - E(x)) + ∂G/∂n E(x)·(y - x))

The terms in ψ(x) and E(x) add up to zero, but cancel the singularities of the integrands,
on faces, edges and junctions alike. So a finer Gauss rule is all that near patches need.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import scipy.linalg
from scipy.spatial import KDTree

from rse.basis.channels import Basis
from rse.geometry import curves
from rse.geometry.curves import Patch
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.support.arrays import Array, cardinal, gauss, times
from rse.support.memo import shared

_REFINE = 6  # times as many quadrature nodes as unknowns along a near patch
_CROWDING = 0.9  # at 1, the nodes' spacing would vanish at an edge


def _is_edge(scene: Scene, patch: Patch, axis: int, end: int) -> bool:
    """Whether the interface turns or forks at this side: just beyond it, the materials differ."""
    across = np.linspace(0.1, 0.9, 5)
    rim, inner = (
        curves.frame(patch.face, *[np.full(5, abs(end - t)), across][:: 1 - 2 * axis])
        for t in (1e-9, 1e-3)
    )
    outward = rim[0] - inner[0]
    outward -= rim[1] * np.sum(outward * rim[1], axis=1, keepdims=True)
    beyond = rim[0] + 1e-5 * outward / np.maximum(
        np.linalg.norm(outward, axis=1, keepdims=True), 1e-300
    )
    back, front = (scene.eps(beyond + side * rim[1]) for side in (-1e-6, 1e-6))
    return bool(np.any((back != patch.back) | (front != patch.front)))


def _graded(scene: Scene, patch: Patch) -> Patch:
    """The patch with its nodes drawn towards edges, where ψ is singular."""
    edges = [[_is_edge(scene, patch, axis, end) for end in (0, 1)] for axis in (0, 1)]

    def warp(t: Array, low: bool, high: bool) -> Array:
        if low and high:
            return t + _CROWDING * t * (1 - t) * (2 * t - 1)
        return t + _CROWDING * t * (1 - t) * (high - low)

    return replace(patch, face=lambda u, v: patch.face(warp(u, *edges[0]), warp(v, *edges[1])))


def _shape(patch: Patch, kmax: float) -> tuple[int, int]:
    along, across = (int(0.35 * kmax * length + 3) for length in patch.lengths)
    return along, across


def panel_count(scene: Scene, kmax: float) -> int:
    return sum(int(np.prod(_shape(patch, kmax))) for patch in scene.interfaces(scene.mirrors))


class _Rule:
    """A Gauss rule on a patch, `refine` times finer than the nodes that carry the unknowns."""

    def __init__(self, patch: Patch, shape: tuple[int, int], refine: int) -> None:
        self.shape = refine * shape[0], refine * shape[1]
        self.y, self.normals, area = patch.nodes(*self.shape)
        self.area, self.jump = area / (4 * np.pi), patch.jump
        self.along, self.across = (cardinal(n, gauss(refine * n)[0]) for n in shape)
        self._to_square = np.vstack([-2 * self.y.T, np.sum(self.y**2, axis=1), np.ones(area.size)])
        self._to_height = np.vstack([self.normals.T, -np.sum(self.y * self.normals, axis=1)])

    def distances(self, x: Array) -> tuple[Array, Array]:
        """1 / |x - y| and (x - y)·n."""
        left = np.column_stack([x, np.ones(len(x)), np.einsum("pi,pi->p", x, x)])
        square = left @ self._to_square
        np.sqrt(np.maximum(square, 1e-13, out=square), out=square)
        return np.reciprocal(square, out=square), left[:, :4] @ self._to_height

    def onto_nodes(self, kernel: Array) -> Array:
        half = (kernel.reshape(-1, self.shape[1]) @ self.across).reshape(
            len(kernel), self.shape[0], -1
        )
        return (self.along.T @ half).reshape(len(kernel), -1)

    def layers(self, x: Array) -> tuple[Array, Array, Array]:
        """The single and double layer at x, and ∮ (∂G/∂n (y - x) - G n)."""
        single, double = self.distances(x)
        double *= single
        double *= single
        single *= self.area
        double *= single
        linear, double = double @ self.y - single @ self.normals, self.onto_nodes(double)
        return self.onto_nodes(single), double, linear - double.sum(axis=1, keepdims=True) * x

    def moments(self, densities: Array) -> tuple[Array, Array]:
        """What 1/r³ and (x - y)·n / r⁵ multiply in the gradient, from E·n and ψ at the nodes."""
        grid = densities.reshape(2, self.along.shape[1], self.across.shape[1], -1)
        fine = np.einsum("ia,jb,dabf->dijf", self.along, self.across, grid, optimize=True)
        source, psi = self.jump * self.area[:, None] * fine.reshape(2, self.area.size, -1)
        lever = np.column_stack([np.ones(self.area.size), self.y])[..., None]
        third = -lever * source[:, None]
        third[:, 1:] += self.normals[..., None] * psi[:, None]
        return third.reshape(len(psi), -1), (3 * lever * psi[:, None]).reshape(len(psi), -1)

    def gradient(self, x: Array, third: Array, fifth: Array) -> Array:
        inverse, height = self.distances(x)
        square = inverse * inverse
        inverse *= square
        sums = (times(inverse, third) + times(inverse * square * height, fifth)).reshape(
            len(x), 4, -1
        )
        return x[..., None] * sums[:, :1] - sums[:, 1:]


class _Mesh:
    """The nodes on one side of the mirror planes, and the layers of each mirror image."""

    def __init__(self, scene: Scene, kmax: float) -> None:
        self.scene, patches = scene, scene.interfaces(scene.mirrors)
        self.rules = [
            [_Rule(_graded(scene, patch), _shape(patch, kmax), refine) for refine in (1, _REFINE)]
            for patch in patches
        ]
        coarse = [rules[0] for rules in self.rules]
        self.x = np.concatenate([rule.y for rule in coarse])
        self.normals = np.concatenate([rule.normals for rule in coarse])
        self.area = 4 * np.pi * np.concatenate([rule.area for rule in coarse])
        sizes = [len(rule.y) for rule in coarse]
        self.jump = np.repeat([patch.jump for patch in patches], sizes)
        self.columns = [
            slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        ]
        self.reach = [3.5 * np.max(patch.lengths / _shape(patch, kmax)) for patch in patches]
        self.single, self.double = np.empty((2, len(scene.images), len(self.x), len(self.x)))
        self.linear = np.zeros(self.x.shape, self.jump.dtype)
        for image, flip in enumerate(scene.images):
            for rule, targets, columns in self.batches(self.x * flip):
                single, double, linear = rule.layers(self.x[targets] * flip)
                self.single[image, targets, columns] = single
                self.double[image, targets, columns] = double
                self.linear[targets] += rule.jump * linear * flip

    def clearance(self, points: Array) -> Array:
        """The shifts that take points as far from the interfaces as the fine rule needs."""
        mirrored = np.where(np.array(self.scene.mirrors) & (points < 0), -1, 1)
        moved = points * mirrored
        for (_, rule), reach in zip(self.rules, self.reach, strict=True):
            least = 0.8 * reach / _REFINE
            distance, node = KDTree(rule.y).query(moved, distance_upper_bound=least)
            close = np.flatnonzero(np.isfinite(distance))
            normals = rule.normals[node[close]]
            height = np.sum((moved[close] - rule.y[node[close]]) * normals, axis=1, keepdims=True)
            moved[close] += (np.copysign(least, height) - height) * normals
        return moved * mirrored - points

    def batches(self, x: Array) -> Iterator[tuple[_Rule, Array, slice]]:
        """Each patch's rule for the far and for the near targets, a few at a time."""
        for rules, columns, reach in zip(self.rules, self.columns, self.reach, strict=True):
            near = rules[0].distances(x)[0].max(axis=1) > 1 / reach
            for rule, mask in zip(rules, (~near, near), strict=True):
                targets, step = np.flatnonzero(mask), max(8, 50000 // len(rule.y))
                for start in range(0, targets.size, step):
                    yield rule, targets[start : start + step], columns


_mesh = shared(1)(_Mesh)


class Panels:
    def __init__(self, scene: Scene, block: Block, kmax: float) -> None:
        self.mesh = mesh = _mesh(scene, kmax)
        self.scene = scene
        self.signs = np.where(scene.images < 0, block.parities, 1).prod(axis=1)
        self.weights = len(self.signs) * mesh.jump * mesh.area
        self.single = np.tensordot(self.signs, mesh.single, 1)
        system = np.tensordot(self.signs, mesh.double, 1) * mesh.jump
        system[np.diag_indices_from(system)] += 1 - (mesh.double @ mesh.jump).sum(axis=0)
        self.factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)

    def traces(self, basis: Basis) -> Array:
        linear = self.mesh.linear
        parts = [linear.real, linear.imag] if np.iscomplexobj(linear) else [linear]
        return basis.trace(self.mesh.x, np.array([self.mesh.normals, *parts]))

    def potential(self, traces: list[Array]) -> Array:
        source = times(self.single, self.mesh.jump[:, None] * traces[0]) + traces[1]
        if len(traces) == 3:
            source += 1j * traces[2]
        real = source if np.iscomplexobj(self.factors[0]) else source.view(float)
        solution = scipy.linalg.lu_solve(self.factors, real, trans=1, check_finite=False)
        return np.ascontiguousarray(solution).view(source.dtype)

    def gradient(self, traces: list[Array], points: Array) -> Array:
        """Close to an interface, extrapolated from two points further off."""
        shifts = self.mesh.clearance(points)
        near, far = points + shifts, points + 2 * shifts
        same = self.scene.material(near) == self.scene.material(far)
        close = shifts.any(axis=1) & same & ~self.mesh.clearance(far).any(axis=1)
        both = self._gradient(traces, np.vstack([near, far[close]]))
        values = both[:, : len(points)]
        values[:, close] = 2 * values[:, close] - both[:, len(points) :]
        return values

    def _gradient(self, traces: list[Array], points: Array) -> Array:
        """By Green's identity: eps ψ = ∮ [eps] (G E·n - ψ ∂G/∂n)."""
        mesh, densities = self.mesh, np.array([traces[0], self.potential(traces)])
        total = np.zeros((len(points), 3, densities.shape[2]), complex)
        moments = cache(lambda rule, first, last: rule.moments(densities[:, first:last]))
        for sign, flip in zip(self.signs, self.scene.images, strict=True):
            for rule, targets, columns in mesh.batches(points * flip):
                own = rule.gradient(
                    points[targets] * flip, *moments(rule, columns.start, columns.stop)
                )
                total[targets] += sign * flip[:, None] * own
        return total.transpose(2, 0, 1) / self.scene.eps(points)[:, None]
