"""Modes in a large basis, refined from a small one that is diagonalised outright.

A complete basis obeys the sum rule Σ E_n E_n / k_n = 0, so the coefficients a = κ c / k give
the same field as c. In a truncated basis they give a better one, with a clean error of order
K⁻³ that the `taper` then cancels. Written for a, with ν = 1 / (iκ), the problem is symmetric:

    F(ν) a = (ν² S T⁻² - ν S T⁻¹ - Ṽ) a = 0.

The small basis finds every mode, and inverts F well enough for Davidson's method.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from rse.basis.channels import Basis
from rse.eigenproblem.eigen import Window, wave_numbers
from rse.eigenproblem.problem import Problem
from rse.statics.elimination import SurfaceStatics
from rse.support.arrays import Array
from rse.support.memo import shared

_MOST_STEPS = 40
SLACK = 0.03  # how far, relative, a larger basis may move a mode of the small one


@dataclass(frozen=True)
class _Coarse:
    """The eigendecomposition of T (1 + S Ṽ) in the small basis."""

    basis: Basis
    nu: Array
    right: Array
    left: Array

    @property
    def k(self) -> Array:
        return wave_numbers(self.nu)

    def near(self, window: Window) -> Array:
        """The modes that a larger basis may move into the window."""
        return np.flatnonzero(window.holds(self.k, SLACK * abs(self.k)) & (self.k.real > 0))


@shared(256, exclusive=False)
def _coarse(problem: Problem) -> _Coarse:
    basis = problem.resonant()
    if not basis.size:
        return _Coarse(basis, np.empty(0, complex), *np.empty((2, 0, 0), complex))
    statics = SurfaceStatics(problem)
    matrix = statics.propagator.matrix(statics.matrix(np.ones(basis.size, bool), 0, True))
    nu, right = np.linalg.eig(matrix)
    right = right.astype(complex)
    # Single precision is plenty for a preconditioner.
    return _Coarse(
        basis, nu + 0j, right.astype(np.complex64), np.linalg.inv(right).astype(np.complex64)
    )


def coarse(problem: Problem) -> _Coarse:
    return _coarse(replace(problem, kmax=problem.kmax_coarse, accelerated=False))


class TwoLevel:
    """F in the large basis, and its approximate inverse."""

    def __init__(self, problem: Problem) -> None:
        self.statics, self.coarse = SurfaceStatics(problem), coarse(problem)
        self.propagator = self.statics.propagator
        self.rows = self.statics.resonant.rows_of(self.coarse.basis)

    def embed(self, smaller: Basis, c: Array) -> Array:
        padded = np.zeros((self.propagator.k.size, c.shape[1]), complex)
        padded[self.statics.resonant.rows_of(smaller)] = c
        return padded

    def terms(self, a: Array) -> Array:
        """S T⁻² a, S T⁻¹ a and Ṽ a."""
        sign, once = self.propagator.sign[:, None], self.propagator.unrotate(a)
        return np.array([sign * self.propagator.unrotate(once), sign * once, self.statics(a)])

    def solve(self, nu: Array, source: Array, without: Array | None = None) -> Array:
        """About F(ν)⁻¹ source, column by column, less the part of the coarse modes `without`."""
        source = self.propagator.rotate(self.propagator.sign[:, None] * source)
        c = self.propagator.resolve(nu, source)  # the further states hardly feel Ṽ
        modal = self.coarse.left @ source[self.rows].astype(np.complex64)
        gap = nu - self.coarse.nu[:, None]  # known no better than the coarse modes themselves
        modal *= gap.conj() / (abs(gap) ** 2 + abs(0.003 * nu) ** 2)
        if without is not None:
            modal[without] = 0
        c[self.rows] = self.coarse.right @ modal
        return self.propagator.rotate(c) / nu

    def modes(
        self, window: Window, tol: float, start: tuple[Basis, Array, Array] | None
    ) -> tuple[Array, Array, Array]:
        """κ and normalised c of the modes in and about the window, and what each κ still lacks.

        They start from the small basis, or from a better `start`: a basis, its κ and its c.
        """
        chosen = self.coarse.near(window)
        basis, k, known = start or (
            self.coarse.basis,
            self.coarse.k[chosen],
            self.coarse.right[:, chosen],
        )
        space, anchors, y = Subspace(self), -1j / k, np.eye(k.size)
        space.add(self.propagator.rotate(self.embed(basis, known)))
        for _ in range(_MOST_STEPS):
            nu, y = space.ritz(anchors, y)
            a, k = space.vectors @ y, wave_numbers(nu)
            residual = space.residual(nu, y)
            correction = self.solve(nu, residual, chosen)
            # At most this much, relative, would the correction still change κ.
            slope = np.sum(
                a * (2 * nu**2 * (space.terms[0] @ y) - nu * (space.terms[1] @ y)), axis=0
            )
            lacking = np.sum(abs(correction * residual), axis=0) / abs(slope)
            # A narrow line radiates with a tiny part of its field, which must be right too.
            unsettled = lacking > np.clip(5e-4 * abs(k.imag / k), 1e-14, tol / 50)
            if not np.any(unsettled & window.holds(k, 0.005 * abs(k))):
                break
            if space.size + unsettled.sum() > max(4 * k.size, 40):
                y = space.restrict(y)
            space.add(correction[:, unsettled])
        c = self.propagator.normalised(k, self.propagator.unrotate(a), accelerated=True)
        return k, c, lacking * abs(k)


class Subspace:
    """Orthonormal vectors, with the three terms of F applied to them."""

    def __init__(self, problem: TwoLevel) -> None:
        self.problem = problem
        self.vectors = np.empty((problem.propagator.k.size, 0))
        self.terms = np.empty((3, *self.vectors.shape))

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def add(self, new: Array) -> None:
        """Take in what is new in these columns."""
        new = new / np.maximum(np.linalg.norm(new, axis=0), 1e-300)
        for floor in (1e-13, 0.25):  # the second pass removes what rounding left
            new = new - self.vectors @ (self.vectors.conj().T @ new)
            weight, turn = np.linalg.eigh(new.conj().T @ new)
            kept = weight > floor
            new = new @ (turn[:, kept] / np.sqrt(weight[kept]))
        self.vectors = np.hstack([self.vectors, new])
        self.terms = np.concatenate([self.terms, self.problem.terms(new)], axis=2)

    def restrict(self, y: Array) -> Array:
        """Keep the span of vectors @ y alone; returns y in the new vectors."""
        q, r = np.linalg.qr(y)
        self.vectors, self.terms = self.vectors @ q, self.terms @ q
        return r

    def residual(self, nu: Array, y: Array) -> Array:
        return self.terms[0] @ (y * nu**2) - self.terms[1] @ (y * nu) - self.terms[2] @ y

    def projected(self) -> Array:
        return self.vectors.T @ self.terms

    def ritz(self, nu: Array, y: Array) -> tuple[Array, Array]:
        """The Ritz pairs near these ν that continue the vectors y."""
        # The symmetric projection is indefinite, and has stray roots in a wide subspace.
        # So first narrow the subspace with the ordinary projection of T² S F.
        rotate, sign = self.problem.propagator.rotate, self.problem.propagator.sign[:, None]
        if self.size > nu.size:
            test = rotate(rotate(sign * self.vectors.conj()))
            roots, wide = _quadratic(test.T @ self.terms)
            share = np.linalg.norm(np.linalg.qr(y)[0].conj().T @ wide[: len(y)], axis=0)
            y = wide[:, _closest(roots, nu, share)]
        y = np.linalg.qr(y)[0]
        roots, narrow = _quadratic(y.T @ self.projected() @ y)
        best = _closest(roots, nu, np.ones(roots.size))
        return roots[best], y @ narrow[:, best]


def companion(terms: Array) -> Array:
    """The matrix with the eigenvectors (y, ν y), where (ν² A - ν B - C) y = 0."""
    (second, first, zeroth), size = terms, terms.shape[1]
    lower = np.linalg.solve(second, np.hstack([zeroth, first]))
    return np.vstack([np.eye(size, 2 * size, size), lower])


def _quadratic(terms: Array) -> tuple[Array, Array]:
    nu, y = np.linalg.eig(companion(terms))
    return nu, y[: len(y) // 2] / np.linalg.norm(y[: len(y) // 2], axis=0)


def _closest(roots: Array, anchors: Array, share: Array) -> Array:
    """A root for each anchor: close to it, and with a large share in the previous vectors."""
    distance = abs(roots / anchors[:, None] - 1)
    return linear_sum_assignment((SLACK + distance) / (share**2 + 1e-6))[1]
