"""The largest eigenvalues of an operator, by the block Arnoldi method.

It converges from the largest inwards. So once every Ritz value above some size has settled, none
is missing there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rse_solver.linalg.dense import times
from rse_solver.support.arrays import NEAR_ZERO, Array, Operator

_ACCURATE = 1e-5  # the relative residual of a wanted pair; a Rayleigh quotient has its square
_LOCATED = 0.05  # that of any other, which need only be known to be unwanted
_LEAST_DOUBT = 1e-9  # rounding may move even a converged value this far

# The Krylov space starts with so many vectors for each eigenvalue, and some blocks to spare. It
# grows geometrically, so that its own diagonalisations cost little more than the last of them.
VECTORS_PER_VALUE = 2.5
_SPARE_BLOCKS = 11
_GROWTH = 1.2
_MOST_FILLED = 0.8  # of the whole space; beyond this, diagonalising outright is cheaper

_CANCELLED = 0.5  # a block that shrinks by more in being orthogonalised is orthogonalised again


@dataclass(frozen=True)
class RitzPairs:
    vectors: Array  # in columns
    images: Array  # the operator applied to them


def largest_eigenpairs(
    operator: Operator,
    size: int,
    *,
    least: float,
    wanted: Callable[[Array, Array], Array],
    expected: float,
    width: int,
) -> RitzPairs | None:
    """The wanted eigenpairs among those of modulus `least` or more; None if they are too many.

    `wanted(values, doubt)` says which values may be wanted, if each has that relative error.
    About `expected` are that large, and `width` bounds their multiplicity.
    """
    space = _KrylovSpace(operator, size, width)
    goal = VECTORS_PER_VALUE * expected + _SPARE_BLOCKS * width
    while (dimension := width * int(np.ceil(goal / width))) + width <= _MOST_FILLED * size:
        space.extend(dimension)
        values, columns = np.linalg.eig(space.hessenberg[:dimension])
        residual = np.linalg.norm(space.hessenberg[dimension:] @ columns, axis=0)
        residual /= np.maximum(abs(values), NEAR_ZERO)
        large = abs(values) >= least
        chosen = wanted(values, np.maximum(residual, _LEAST_DOUBT) / 2)
        settled = residual < np.where(chosen, _ACCURATE, _LOCATED)
        if settled[large].all() and not large.all():
            return space.pairs(columns[:, large & chosen].astype(complex))
        goal = max(_GROWTH * dimension, 2 * large.sum() + _SPARE_BLOCKS * width)
    return None


class _KrylovSpace:
    """Orthonormal `rows`, with operator(rows[:-width].T) = rows.T @ hessenberg."""

    def __init__(self, operator: Operator, size: int, width: int) -> None:
        self.operator = operator
        self.width = width
        start = operator(np.random.default_rng(0).standard_normal((size, width)))
        self.rows = np.linalg.qr(start)[0].T
        self.hessenberg = np.zeros((width, 0), self.rows.dtype)

    def extend(self, dimension: int) -> None:
        done = self.hessenberg.shape[1]
        self.rows = np.pad(self.rows, [(0, dimension - done), (0, 0)])
        self.hessenberg = np.pad(self.hessenberg, (0, dimension - done))
        for known in range(done + self.width, dimension + self.width, self.width):
            self._add_block(known)

    def _add_block(self, known: int) -> None:
        last = slice(known - self.width, known)
        column = self.hessenberg[:, last]
        new = self.operator(self.rows[last].T.copy())
        # Most of it lies along the last two blocks; then come one or two passes over all.
        for first in (max(0, known - 2 * self.width), 0, 0):
            rows = self.rows[first:known]
            lengths = np.linalg.norm(new, axis=0)
            overlap = times(rows, new.conj()).conj()
            new = new - times(rows.T, overlap)
            column[first:known] += overlap
            if not first and np.linalg.svd(new / lengths, compute_uv=False).min() > _CANCELLED:
                break
        block = slice(known, known + self.width)
        orthonormal, column[block] = np.linalg.qr(new)
        self.rows[block] = orthonormal.T

    def pairs(self, columns: Array) -> RitzPairs:
        vectors = times(self.rows[: len(columns)].T, columns)
        return RitzPairs(vectors, times(self.rows.T, self.hessenberg @ columns))
