"""Bodies without an axis: Green's identity for the potential, on a product grid per patch.

    ψ(x) + ∮ [eps] ∂G/∂n (ψ(y) - ψ(x)) = ∮ [eps] (G n·(E(y) - E(x)) + ∂G/∂n E(x)·(y - x))

The terms in ψ(x) and E(x) add up to zero, but cancel the singularities of the integrands,
on faces, edges and junctions alike. So a finer Gauss rule is all that near patches need.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from .. import curves
from ..arrays import Array, cardinal, gauss, times
from ..basis import Basis
from ..memo import shared
from ..scene import Patch, Scene
from ..symmetry import Block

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

    def distances(self, x: Array) -> tuple[Array, Array]:
        """1 / |x - y| and (x - y)·n."""
        ones = np.ones((len(x), 1))
        left = np.hstack([x, ones, np.sum(x * x, axis=1, keepdims=True)])
        square = left @ np.vstack([-2 * self.y.T, np.sum(self.y**2, axis=1), np.ones(len(self.y))])
        np.sqrt(np.maximum(square, 1e-13, out=square), out=square)
        height = left[:, :4] @ np.vstack([self.normals.T, -np.sum(self.y * self.normals, axis=1)])
        return np.reciprocal(square, out=square), height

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
        linear = double @ self.y - double.sum(axis=1, keepdims=True) * x - single @ self.normals
        return self.onto_nodes(single), self.onto_nodes(double), linear


class _Mesh:
    """The nodes on one side of the mirror planes, and the layers of each mirror image."""

    def __init__(self, scene: Scene, kmax: float) -> None:
        patches = scene.interfaces(scene.mirrors)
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

    def batches(self, x: Array):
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
        self.images = scene.images
        self.signs = np.where(self.images < 0, block.parities, 1).prod(axis=1)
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
        raise NotImplementedError
