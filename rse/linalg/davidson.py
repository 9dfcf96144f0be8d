"""Davidson's method for an eigenproblem F(ν) x = Σ f_j(ν) F_j x = 0, with fixed matrices F_j.

It refines given approximations: each step adds their preconditioned residuals to a subspace, and
solves the problem within it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rse.linalg import ritz
from rse.linalg.dense import times
from rse.support.arrays import TINY, Array, total

_MOST_STEPS = 40  # a handful is usual; the caller is told what is left unconverged
_VECTORS_PER_PAIR = 4  # the subspace restarts beyond this size
_SMALLEST_RESTART = 40  # a subspace this small costs next to nothing

# Squared lengths below which a new direction is dropped: first what is only rounding, and in a
# second pass what the first left far from orthogonal.
_NEW_ENOUGH = (1e-13, 0.25)


class Pencil(ritz.Weights, Protocol):
    quadratic: bool  # whether the factors are ν², -ν and -1

    @property
    def size(self) -> int: ...

    @property
    def corner(self) -> Array:
        """The last few F_j may join only the last few rows. These are their blocks."""

    def terms(self, x: Array) -> Array:
        """F_j x for each of the others."""

    def duals(self, x: Array) -> Array:
        """Vectors whose products with F x make a symmetric projection."""

    def test_vectors(self, x: Array) -> Array:
        """Vectors whose products with F x make a projection without stray roots."""

    def pieces(self, x: Array) -> list[Array]:
        """Parts of these vectors that sum to them, and that a subspace should hold separately."""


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
    nu = values
    y = space.vectors.conj().T @ vectors
    most = max(_VECTORS_PER_PAIR * space.size, _SMALLEST_RESTART)
    for _ in range(_MOST_STEPS):
        nu, y = space.ritz_pairs(values if pencil.quadratic else nu, y, drift)
        x = space.vectors @ y
        residual = space.residual(nu, y)
        correction = precondition(nu, residual)
        slope = np.sum(pencil.duals(x) * space.combined(pencil.slopes(nu), y), axis=0)
        change = np.sum(abs(pencil.duals(correction) * residual), axis=0)
        found = Eigenpairs(nu, x, change / abs(slope))
        active = unsettled(found)
        if not active.any():
            break
        if space.size + active.sum() > most:
            y = space.restrict(y)
        space.add(correction[:, active])
    return found


class Subspace:
    """Orthonormal vectors, with the terms of F applied to them."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.vectors = np.empty((pencil.size, 0))
        count = len(pencil.factors(np.empty(0, complex))) - len(pencil.corner)
        self.terms = np.empty((count, pencil.size, 0))
        self._last = slice(pencil.size - pencil.corner.shape[1], None)

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def add(self, new: Array) -> None:
        """Take in what is new in these columns."""
        for piece in self.pencil.pieces(new):
            self._add(piece)

    def _add(self, new: Array) -> None:
        new = new.compress(new.any(axis=0), axis=1)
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

    def combined(self, factors: Array, y: Array) -> Array:
        """Σ factors[j] F_j x, for x = vectors @ y and with a factor for each column."""
        pairs = zip(self.terms, factors, strict=False)
        result = total(times(term, y * own) for term, own in pairs if own.any())
        if self.pencil.corner.size:
            each = self.pencil.corner @ (self.vectors[self._last] @ y)
            result[self._last] += np.einsum("jm,jnm->nm", factors[len(self.terms) :], each)
        return result

    def residual(self, nu: Array, y: Array) -> Array:
        """F(ν) x, likewise."""
        return self.combined(self.pencil.factors(nu), y)

    def _tested(self, left: Array) -> Array:
        """The F_j between these vectors and its own."""
        if not self.pencil.corner.size:
            return left.T @ self.terms
        last = left[self._last].T @ self.pencil.corner @ self.vectors[self._last]
        return np.concatenate([left.T @ self.terms, last])

    def projected(self) -> Array:
        """The F_j within the subspace. Nothing is conjugated, so they stay symmetric."""
        return self._tested(self.pencil.duals(self.vectors))

    def ritz_pairs(self, nu: Array, y: Array, drift: float) -> tuple[Array, Array]:
        """The eigenpairs within the subspace that lie near these ν and continue these y."""
        y = np.pad(y, ((0, self.size - len(y)), (0, 0)))
        stable = self._tested(self.pencil.test_vectors(self.vectors))
        if self.pencil.quadratic:
            return ritz.quadratic(stable, self.projected(), nu, y, drift)
        return ritz.nonlinear(self.pencil, stable, self.projected(), nu, y)
