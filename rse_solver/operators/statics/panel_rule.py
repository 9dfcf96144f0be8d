"""Laplace's layer potentials of one patch, by a Gauss rule. G is 1 / (4π |x - y|)."""

from typing import NamedTuple

import numpy as np

from rse_solver.geometry.curves import Patch
from rse_solver.linalg.dense import times
from rse_solver.linalg.quadrature import cardinal, gauss
from rse_solver.support.arrays import Array

_COINCIDENT = 1e-13  # the least squared distance, which is about the rounding of its expansion


class Layers(NamedTuple):
    """At some targets x. The first two act on values at the patch's nodes."""

    single: Array
    double: Array
    linear: Array  # ∮ (∂G/∂n (y - x) - G n)


class Moments(NamedTuple):
    """What 1/r³ and (x - y)·n / r⁵ multiply in a gradient."""

    third: Array
    fifth: Array


class PanelRule:
    """It is `refine` times finer than the nodes, of this shape, that carry the unknowns."""

    def __init__(self, patch: Patch, shape: tuple[int, int], refine: int) -> None:
        self._shape = refine * shape[0], refine * shape[1]
        self.y, self.normals, self.area = patch.nodes(*self._shape)
        self._weights = self.area / (4 * np.pi)
        self._along, self._across = (cardinal(n, gauss(refine * n)[0]) for n in shape)
        # Distances and heights are products of (x, 1, |x|²) with these, which BLAS does quickly.
        squares = np.sum(self.y**2, axis=1)
        self._to_square = np.vstack([-2 * self.y.T, squares, np.ones(squares.size)])
        self._to_height = np.vstack([self.normals.T, -np.sum(self.y * self.normals, axis=1)])
        self._middle = self.y.mean(axis=0)
        self._rough_weights = self._weights.astype(np.float32)
        self._rough_nodes = np.array([self.y - self._middle, self.normals], np.float32)
        self._rough_cardinals = self._along.astype(np.float32), self._across.astype(np.float32)

    def distances(self, x: Array, dtype: type = float) -> tuple[Array, Array]:
        """1 / |x - y| and (x - y)·n."""
        left = np.column_stack([x, np.ones(len(x)), np.einsum("pi,pi->p", x, x)])
        table = (left @ self._to_square).astype(dtype, copy=False)
        np.maximum(table, _COINCIDENT, out=table)
        np.sqrt(table, out=table)
        heights = (left[:, :4] @ self._to_height).astype(dtype, copy=False)
        return np.reciprocal(table, out=table), heights

    def _onto_nodes(self, kernel: Array) -> Array:
        along, across = self._rough_cardinals
        half = kernel.reshape(-1, self._shape[1]) @ across
        half = half.reshape(len(kernel), self._shape[0], -1)
        return (along.T @ half).reshape(len(kernel), -1)

    def layers(self, x: Array) -> Layers:
        """A mesh spends its time here. So this works in place, and in single precision."""
        single, double = self.distances(x, np.float32)
        double *= single
        double *= single
        single *= self._rough_weights
        double *= single
        y, normals = self._rough_nodes
        linear = double @ y - single @ normals
        double = self._onto_nodes(double)
        linear = linear - double.sum(axis=1, keepdims=True, dtype=float) * (x - self._middle)
        return Layers(self._onto_nodes(single), double, linear)

    def moments(self, densities: Array) -> Moments:
        """From the densities of the single and the double layer at the nodes."""
        grid = densities.reshape(2, self._along.shape[1], self._across.shape[1], -1)
        fine = np.einsum("ia,jb,dabf->dijf", self._along, self._across, grid, optimize=True)
        single, double = self._weights[:, None] * fine.reshape(2, len(self.y), -1)
        lever = np.column_stack([np.ones(len(self.y)), self.y])[..., None]
        third = -lever * single[:, None]
        third[:, 1:] += self.normals[..., None] * double[:, None]
        fifth = 3 * lever * double[:, None]
        return Moments(third.reshape(len(self.y), -1), fifth.reshape(len(self.y), -1))

    def gradient(self, x: Array, moments: Moments) -> Array:
        """Of the single layer less the double layer: shape (targets, 3, fields)."""
        inverse, height = self.distances(x)
        square = inverse * inverse
        inverse *= square
        sums = times(inverse, moments.third) + times(inverse * square * height, moments.fifth)
        sums = sums.reshape(len(x), 4, -1)
        return x[..., None] * sums[:, :1] - sums[:, 1:]
