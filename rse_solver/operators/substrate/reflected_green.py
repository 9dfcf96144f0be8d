"""The reflected Green's function of a substrate, without its static part, as a small matrix C(k).

The Green's function is a Sommerfeld integral over the TE, TM and static Bessel beams M, N and ∇φ,
with the reflection coefficients r_s and r_p of the stack and the factor β(q) of its image charges:

    k² G = ∫ dq [(i k² q / 2k_z) (r_s M M + r_p N N) - (β / 2) ∇φ ∇φ] ≈ Σ U_i C_ij(k) U_j.

The real polynomial fields U are the same for all k of a window, and C is interpolated in k
(docs/beyond.md, "A substrate").
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from rse_solver.basis.channels import Basis
from rse_solver.linalg.rational_interpolation import leja_order
from rse_solver.materials.stack import Stack
from rse_solver.operators.problem import Problem
from rse_solver.operators.substrate import beams, resolution
from rse_solver.operators.substrate.bounding_cylinder import BeamOverlaps, enclosing_cylinder
from rse_solver.operators.substrate.frequency_samples import divisor
from rse_solver.operators.substrate.images import ImageSeries
from rse_solver.operators.substrate.sommerfeld_path import NODES_PER_PANEL, SommerfeldPath
from rse_solver.support.arrays import Array

# A beam is omitted if it decays by more than this exponent between the substrate and the body, on
# its way there and back.
_NEGLIGIBLE_DECAY = 16
# The rounding error of C, in which the TM beams and the static beams nearly cancel.
_ROUNDING = 1e-13
# The rounding error of the eigenvalues of a Gram matrix, relative to the largest eigenvalue.
_GRAM_ROUNDING = 1e-14


class _BeamWeights(NamedTuple):
    """The factors of the products of two beams in the Sommerfeld sum, at one wave number."""

    k_z: Array
    te: Array
    tm: Array  # The factor for k times the TM beams.
    image_factors: Array  # The factor of the fixed image, and of each further image.

    @classmethod
    def at(cls, stack: Stack, images: ImageSeries, path: SommerfeldPath) -> "_BeamWeights":
        """Return the factors at the nodes of the path, for a stack at a single frequency."""
        k = stack.k.item()
        waves = stack.beams(path.q)
        te, tm = waves.reflection()[:, 0] * beams.green_function_weights(k, path)
        image_factors = np.append(images.fixed_factor, images.factors(stack))
        return cls(waves.normal(0)[0], te, tm / k**2, image_factors)


@dataclass(frozen=True)
class _Kernel:
    """The matrix C between some fields of one azimuthal index, as a Sommerfeld integral."""

    # The overlaps of the fields with the beams at the nodes of the path.
    overlaps: BeamOverlaps
    # The factors of the products of two static beams in each image: shape (images, nodes).
    static_weights: Array

    @cached_property
    def _static_parts(self) -> Array:
        """The matrix of each image with a unit charge, which does not depend on k."""
        _, gradients = self.overlaps.with_beams(1j * self.overlaps.q)
        return (gradients * self.static_weights[:, None]) @ gradients.T

    def __call__(self, weights: _BeamWeights) -> Array:
        """Return C, the reflection minus its static part, at the wave number of the `weights`."""
        te, tm = self.overlaps.with_beams(weights.k_z)
        retarded = (te * weights.te) @ te.T + (tm * weights.tm) @ tm.T
        return retarded - np.tensordot(weights.image_factors, self._static_parts, 1)


class ReflectedGreensFunction:
    """The reflected Green's function without its static part: k² G ≈ Σ U_i C_ij(k) U_j.

    The columns of `fields` are the real fields U_i, as coefficients in the polynomial `basis`. The
    matrix is C(k) = Σ_j factors(k)[j] terms[j]. It is valid in the problem's `substrate_window` or,
    if the problem has `real_k`, only at those wave numbers. The static part is that of `images`.
    """

    def __init__(self, problem: Problem, full_basis: Basis) -> None:
        self._resonator = problem.resonator
        domain = resolution.frequency_domain(problem)
        self._samples = domain.samples
        self._polynomials = resolution.polynomial_fields(problem, full_basis)
        self.images = resolution.image_series(problem)
        self.basis = self._polynomials.basis
        self._path = self._sommerfeld_path(NODES_PER_PANEL)
        weights_at = cache(lambda k: self._weights(self._resonator.stack(np.array([k]))))

        rounding = _ROUNDING / divisor(abs(self._samples.k).min())
        thresholds = resolution.thresholds(problem, self._polynomials.max_q)
        field_threshold, interpolation_tol = np.maximum(thresholds, rounding)
        fields = [np.empty((self.basis.size, 0))]
        self._kernels = []
        for rows, projection in self._polynomials.projections:
            kernel = _Kernel(projection.overlaps(self._path.q), self._static_weights(self._path))
            points = (self._samples.k[index] for index in leja_order(self._samples.k))
            samples = (kernel(weights_at(k)) / divisor(k) for k in points)
            needed = _needed_fields(samples, field_threshold)
            if needed.size:
                self._kernels.append(replace(kernel, overlaps=kernel.overlaps.combined(needed)))
                fields.append(np.zeros((self.basis.size, needed.shape[1])))
                fields[-1][rows] = projection.fields @ needed
        self.fields = np.hstack(fields)
        self._functions, self.terms = domain.interpolate(
            lambda k: self._matrix(weights_at(k)) / divisor(k), interpolation_tol
        )

    def _sommerfeld_path(self, nodes: int) -> SommerfeldPath:
        """Return the quadrature rule in q, with this many nodes on each panel."""
        radius, bottom, top = enclosing_cylinder(self._resonator.scene)
        end = self._polynomials.max_q
        if bottom:
            # If the body does not touch the substrate, beams beyond this q decay on their way.
            evanescent_from = resolution.MAX_Q_PER_BRANCH_POINT * abs(self._samples.k).max()
            end = min(end, evanescent_from + _NEGLIGIBLE_DECAY / (2 * bottom))
        return self._samples.contour.rule(end, 2 * radius, 2 * top, nodes)

    def _static_weights(self, path: SommerfeldPath) -> Array:
        """Return the factors of the static beams in the fixed image and in each further image."""
        return np.exp(-2 * np.outer(np.append(0, self.images.depths), path.q)) * path.dq / 2

    def _weights(self, stack: Stack) -> _BeamWeights:
        """Return the factors of the beams for a stack at a single frequency."""
        return _BeamWeights.at(stack, self.images, self._path)

    def _matrix(self, weights: _BeamWeights) -> Array:
        """Return C for these factors. It has one diagonal block for each azimuthal index."""
        blocks = (kernel(weights) for kernel in self._kernels)
        return scipy.linalg.block_diag(np.empty((0, 0)), *blocks)

    def matrix_for(self, stack: Stack) -> Array:
        """Return C without interpolation, for a slightly changed stack at a single frequency."""
        return self._matrix(self._weights(stack))

    def factors(self, k: Array) -> Array:
        """Return the factor of each of the `terms` in C(k): shape (wave numbers, terms)."""
        return divisor(k[:, None]) * self._functions.values(k)

    def work(self, k: Array, moments: Array) -> Array:
        """Return Im ∫ P*·E dV, where E is the field that C reflects from a polarisation P.

        Each column of `moments` holds the overlaps of one P with the polynomial `basis`, and
        belongs to one of the real wave numbers k. The integral is computed anew, with twice the
        digits, because its imaginary part may be tiny beside its real part.
        """
        path = self._sommerfeld_path(2 * NODES_PER_PANEL)
        stack = self._resonator.stack(k)
        weights = [_BeamWeights.at(stack[i : i + 1], self.images, path) for i in range(k.size)]
        total = np.zeros(k.size)
        for rows, projection in self._polynomials.projections:
            coefficients = projection.fields.T @ moments[rows]
            overlaps = projection.overlaps(
                path.q, np.hstack([coefficients.real, coefficients.imag])
            )
            for i in range(k.size):
                parts = _Kernel(
                    overlaps.combined(np.eye(2 * k.size)[:, i :: k.size]),
                    self._static_weights(path),
                )
                total[i] += np.trace(parts(weights[i])).imag
        return total


def _needed_fields(samples: Iterator[Array], tolerance: float) -> Array:
    """Return orthonormal real columns that span the column space of all the matrices `samples`.

    Each sample should be taken far from the earlier ones. The search ends when a sample has no
    component above `tolerance` outside the span.
    """
    gram: Array | float = 0.0
    fields = np.empty((0, 0))
    threshold = tolerance**2
    for sample in samples:
        columns = np.hstack([sample.real, sample.imag])
        if np.any(gram):
            outside = columns - fields @ (fields.T @ columns)
            if np.linalg.eigvalsh(outside @ outside.T)[-1] < threshold:
                break
        gram = gram + columns @ columns.T
        squares, combinations = np.linalg.eigh(gram)
        threshold = max(tolerance**2, _GRAM_ROUNDING * squares.max(initial=0))
        fields = combinations[:, squares > threshold]
    return fields
