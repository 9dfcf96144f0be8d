"""Davidson's method for a symmetric quadratic eigenproblem, F(ν) x = (ν² A - ν B - C) x = 0.

It refines given approximations: each step adds their preconditioned residuals to a subspace, and
solves the problem within it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rse.linalg.matching import assign
from rse.support.arrays import TINY, Array

_MOST_STEPS = 40  # a handful is usual; the caller is told what is left unconverged
_VECTORS_PER_PAIR = 4  # the subspace restarts beyond this size
_SMALLEST_RESTART = 40  # a subspace this small costs next to nothing

# Squared lengths below which a new direction is dropped: first what is only rounding, and in a
# second pass what the first left far from orthogonal.
_NEW_ENOUGH = (1e-13, 0.25)
_LEAST_SHARE = 1e-6  # keeps the cost of a root finite


class Pencil(Protocol):
    size: int

    def terms(self, x: Array) -> Array:
        """A x, B x and C x."""

    def test_vectors(self, x: Array) -> Array:
        """Vectors whose products with F x make a projection without stray roots."""


@dataclass(frozen=True)
class Eigenpairs:
    values: Array
    vectors: Array
    residuals: Array  # at most this much, relative, would a further correction change each value


def refine(
    pencil: Pencil,
    values: Array,
    vectors: Array,
    *,
    precondition: Callable[[Array, Array], Array],
    unsettled: Callable[[Eigenpairs], Array],
    drift: float,
) -> Eigenpairs:
    """The eigenpairs that continue these, each value within about `drift` of its own, relative.

    `precondition(values, residuals)` is about F⁻¹ times each. `unsettled` masks the pairs that
    need more work.
    """
    space = Subspace(pencil)
    space.add(vectors)
    y = np.eye(values.size)
    for _ in range(_MOST_STEPS):
        nu, y = space.ritz_pairs(values, y, drift)
        x = space.vectors @ y
        residual = space.residual(nu, y)
        correction = precondition(nu, residual)
        slope = np.sum(x * space.logarithmic_slope(nu, y), axis=0)
        found = Eigenpairs(nu, x, np.sum(abs(correction * residual), axis=0) / abs(slope))
        active = unsettled(found)
        if not active.any():
            break
        if space.size + active.sum() > max(_VECTORS_PER_PAIR * nu.size, _SMALLEST_RESTART):
            y = space.restrict(y)
        space.add(correction[:, active])
    return found


class Subspace:
    """Orthonormal vectors, with the three terms of F applied to them."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.vectors = np.empty((pencil.size, 0))
        self.terms = np.empty((3, pencil.size, 0))

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def add(self, new: Array) -> None:
        """Take in what is new in these columns."""
        new = new / np.maximum(np.linalg.norm(new, axis=0), TINY)
        for least in _NEW_ENOUGH:
            new = new - self.vectors @ (self.vectors.conj().T @ new)
            squares, combinations = np.linalg.eigh(new.conj().T @ new)
            kept = squares > least
            new = new @ (combinations[:, kept] / np.sqrt(squares[kept]))
        self.vectors = np.hstack([self.vectors, new])
        self.terms = np.concatenate([self.terms, self.pencil.terms(new)], axis=2)

    def restrict(self, y: Array) -> Array:
        """Keep the span of vectors @ y alone; returns y in the new vectors."""
        kept, y = np.linalg.qr(y)
        self.vectors = self.vectors @ kept
        self.terms = self.terms @ kept
        return y

    def residual(self, nu: Array, y: Array) -> Array:
        """F(ν) x, for x = vectors @ y and a ν for each column."""
        a, b, c = self.terms
        return a @ (y * nu**2) - b @ (y * nu) - c @ y

    def logarithmic_slope(self, nu: Array, y: Array) -> Array:
        """ν F'(ν) x, likewise."""
        a, b, _ = self.terms
        return 2 * nu**2 * (a @ y) - nu * (b @ y)

    def projected(self) -> Array:
        """A, B and C within the subspace. Nothing is conjugated, so they stay symmetric."""
        return self.vectors.T @ self.terms

    def ritz_pairs(self, nu: Array, y: Array, drift: float) -> tuple[Array, Array]:
        """The eigenpairs within the subspace that lie near these ν and continue these y."""
        # The symmetric projection is indefinite, and has stray roots in a wide subspace.
        # So first narrow the subspace with the pencil's own test vectors.
        if self.size > nu.size:
            test = self.pencil.test_vectors(self.vectors)
            roots, wide = _eigenpairs(test.T @ self.terms)
            previous = np.linalg.qr(y)[0]
            share = np.linalg.norm(previous.conj().T @ wide[: len(y)], axis=0)
            y = wide[:, _closest(roots, nu, share, drift)]
        y = np.linalg.qr(y)[0]
        roots, narrow = _eigenpairs(y.T @ self.projected() @ y)
        best = _closest(roots, nu, np.ones(roots.size), drift)
        return roots[best], y @ narrow[:, best]


def companion(terms: Array) -> Array:
    """The matrix with the eigenvectors (y, ν y), where (ν² A - ν B - C) y = 0."""
    a, b, c = terms
    size = len(a)
    return np.vstack([np.eye(size, 2 * size, size), np.linalg.solve(a, np.hstack([c, b]))])


def _eigenpairs(terms: Array) -> tuple[Array, Array]:
    nu, doubled = np.linalg.eig(companion(terms))
    y = doubled[: len(doubled) // 2]
    return nu, y / np.linalg.norm(y, axis=0)


def _closest(roots: Array, anchors: Array, share: Array, drift: float) -> Array:
    """A root for each anchor: close to it, and with a large share in the previous vectors."""
    distance = abs(roots / anchors[:, None] - 1)
    return assign((drift + distance) / (share**2 + _LEAST_SHARE))
