"""Davidson's method for an eigenproblem F(ν) x = Σ f_j(ν) F_j x = 0, with fixed matrices F_j.

It refines given approximations: each step adds their preconditioned residuals to a subspace, and
solves the problem within it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rse_solver.linalg import ritz
from rse_solver.linalg.dense import adjoint_times, times
from rse_solver.support.arrays import TINY, Array, Operator, total

_MOST_STEPS = 40  # a handful is usual; the caller is told what is left unconverged
_VECTORS_PER_PAIR = 4  # the subspace restarts beyond this size
_SMALLEST_RESTART = 40  # a subspace this small costs next to nothing

# Squared lengths below which a new direction is dropped: first what is only rounding, and in a
# second pass what the first left far from orthogonal.
_NEW_ENOUGH = (1e-13, 0.25)
_WELL_APART = 1e-3  # if the first pass leaves this much of all, rounding needs no second one


class Pencil(ritz.Weights, Protocol):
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
    unsettled: Callable[[Array, Array], Array],
    held_steps: int = 0,
) -> Eigenpairs:
    """The eigenpairs that continue these.

    `precondition(values, residuals)` is about F⁻¹ times each. `unsettled(values, residuals)` masks
    the pairs that need more work. In the first `held_steps`, only the vectors are improved. That is
    slower, but keeps an ill-conditioned value from jumping to another root.
    """
    space = Subspace(pencil)
    space.add(vectors)
    nu = values
    y = space.coordinates(vectors)
    most = max(_VECTORS_PER_PAIR * space.size, _SMALLEST_RESTART)
    for step in range(_MOST_STEPS + 1):
        if 0 < step <= held_steps:
            y = space.inverse_iteration(nu, y)
        elif step:  # the given values are far better than the given vectors would make them
            nu, y = space.ritz_pairs(nu, y)
        residual = space.residual(nu, y)
        correction = precondition(nu, residual)
        slope = np.sum(pencil.slopes(nu) * np.sum(y * (space.projected() @ y), axis=1), axis=0)
        residuals = np.sum(abs(pencil.duals(correction) * residual), axis=0) / abs(slope)
        active = unsettled(nu, residuals) | (held_steps > 0 and step <= held_steps)
        if not active.any() or step == _MOST_STEPS:
            break
        if space.size + active.sum() > most:
            y = space.restrict(y)
        space.add(correction[:, active])
    if not step:
        nu, y = space.ritz_pairs(nu, y)
    return Eigenpairs(nu, space.expanded(y), residuals)


class Subspace:
    """Orthonormal vectors, with the terms of F applied to them.

    They are kept in the groups in which they came, as joining them would copy all of them.
    """

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.size = 0
        self._groups: list[_Group] = []
        self._last = slice(pencil.size - pencil.corner.shape[1], None)
        self._symmetric = _Projection(pencil.duals, pencil.corner)
        self._stable = _Projection(pencil.test_vectors, pencil.corner)

    @property
    def groups(self) -> list[Array]:
        return [own.vectors for own in self._groups]

    def coordinates(self, x: Array) -> Array:
        return np.vstack([adjoint_times(own.vectors, x) for own in self._groups])

    def expanded(self, y: Array) -> Array:
        """vectors @ y."""
        return total(times(own.vectors, y[own.columns]) for own in self._groups)

    def add(self, new: Array) -> None:
        """Take in what is new in these columns."""
        for piece in self.pencil.pieces(new):
            self._add(piece)

    def _add(self, new: Array) -> None:
        new = new.compress(new.any(axis=0), axis=1)
        new = new / np.maximum(np.linalg.norm(new, axis=0), TINY)
        for least in _NEW_ENOUGH:
            if self._groups:
                new = new - self.expanded(self.coordinates(new))
            squares, combinations = np.linalg.eigh(adjoint_times(new, new))
            kept = squares > least
            new = new @ (combinations[:, kept] / np.sqrt(squares[kept]))
            if squares.min(initial=1) > _WELL_APART:
                break
        columns = slice(self.size, self.size + new.shape[1])
        self._groups.append(_Group(columns, new, self.pencil.terms(new)))
        self.size = columns.stop

    def restrict(self, y: Array) -> Array:
        """Keep the span of vectors @ y alone; returns y in the new vectors."""
        kept, y = np.linalg.qr(y)
        terms = total(own.terms @ kept[own.columns] for own in self._groups)
        self.size = kept.shape[1]
        self._groups = [_Group(slice(0, self.size), self.expanded(kept), terms)]
        self._symmetric.forget()
        self._stable.forget()
        return y

    def residual(self, nu: Array, y: Array) -> Array:
        """F(ν) x, for x = vectors @ y and with a ν for each column."""
        factors = self.pencil.factors(nu)
        count = len(factors) - len(self.pencil.corner)
        result = total(
            times(term, y[group.columns] * own)
            for group in self._groups
            for term, own in zip(group.terms, factors[:count], strict=True)
        )
        if self.pencil.corner.size:
            last = total(own.vectors[self._last] @ y[own.columns] for own in self._groups)
            terms = self.pencil.corner @ last
            result[self._last] += np.einsum("jm,jnm->nm", factors[count:], terms)
        return result

    def projected(self) -> Array:
        """The F_j within the subspace. Nothing is conjugated, so they stay symmetric."""
        return self._symmetric.of(self._groups)

    def inverse_iteration(self, nu: Array, y: Array) -> Array:
        """Return better vectors y for these ν, by one step within the subspace."""
        y = np.pad(y, ((0, self.size - len(y)), (0, 0)))
        y = ritz.inverse_iteration(self.pencil, self._stable.of(self._groups), nu, y)
        return y / np.linalg.norm(y, axis=0)

    def ritz_pairs(self, nu: Array, y: Array) -> tuple[Array, Array]:
        """The eigenpairs within the subspace that lie near these ν and continue these y."""
        y = np.pad(y, ((0, self.size - len(y)), (0, 0)))
        stable = self._stable.of(self._groups) if self.size > nu.size else None
        return ritz.pairs(self.pencil, stable, self.projected(), nu, y)


class _Group(NamedTuple):
    columns: slice
    vectors: Array
    terms: Array


class _Projection:
    """The F_j between the `left` vectors of a subspace and its own. It grows with the subspace."""

    def __init__(self, left: Operator, corner: Array) -> None:
        self._left_of = left
        self._corner = corner
        self.forget()

    def forget(self) -> None:
        self._left: list[Array] = []
        self._blocks: list[list[Array]] = []

    def _between(self, left: Array, group: _Group) -> Array:
        terms = left.T @ group.terms
        if not self._corner.size:
            return np.concatenate([terms, np.zeros((len(self._corner), *terms.shape[1:]))])
        last = slice(len(left) - self._corner.shape[1], None)
        return np.concatenate([terms, left[last].T @ self._corner @ group.vectors[last]])

    def of(self, groups: list[_Group]) -> Array:
        for group in groups[len(self._left) :]:
            self._left.append(self._left_of(group.vectors))
            self._blocks.append([])
        for left, row in zip(self._left, self._blocks, strict=True):
            row += [self._between(left, group) for group in groups[len(row) :]]
        return np.block(self._blocks)
