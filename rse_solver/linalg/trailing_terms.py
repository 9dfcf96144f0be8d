"""Terms of a matrix function that are zero except for a diagonal block in the last rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rse_solver.linalg.dense import linear_combination, times
from rse_solver.support.arrays import Array


@dataclass(frozen=True)
class TrailingTerms:
    """Some matrices, each of which acts only on a few of the last entries of a vector.

    The matrices of one group act on the same entries. The groups act on consecutive ranges, and the
    last range ends with the vector. The terms are numbered group by group.
    """

    groups: tuple[Array, ...] = ()  # Each has the shape (terms, rows, rows).

    def __len__(self) -> int:
        return sum(len(group) for group in self.groups)

    def _ranges(self, size: int) -> Iterator[tuple[Array, slice, slice]]:
        """Yield each group with the slices of its terms, and of its rows in a vector of `size`."""
        term = 0
        row = size - sum(group.shape[1] for group in self.groups)
        for group in self.groups:
            count, rows, _ = group.shape
            if group.size:
                yield group, slice(term, term + count), slice(row, row + rows)
            term += count
            row += rows

    def apply(self, x: Array) -> Array:
        """Return the product of each term with the columns x: shape (terms, rows, columns)."""
        result = np.zeros((len(self), *x.shape), complex)
        for group, terms, rows in self._ranges(len(x)):
            result[terms, rows] = times(group, x[rows])
        return result

    def add_products(self, factors: Array, x: Array, result: Array) -> None:
        """Add Σ_j factors[j] term_j x to `result`. `factors` has the shape (terms, columns).

        `x` may hold only the last rows of the vectors, as long as it has all that the terms act on.
        """
        last_rows = result[len(result) - len(x) :]
        for group, terms, rows in self._ranges(len(x)):
            last_rows[rows] += np.sum(factors[terms, None] * times(group, x[rows]), axis=0)

    def add_to(self, factors: Array, matrix: Array) -> None:
        """Add Σ_j factors[j] term_j to the last rows and columns of a square matrix."""
        for group, terms, rows in self._ranges(len(matrix)):
            matrix[rows, rows] += linear_combination(factors[terms], group)

    def project(self, left: Array, right: Array) -> Array:
        """Return leftᵀ term_j right for every term: shape (terms, left columns, right columns)."""
        shape = len(self), left.shape[1], right.shape[1]
        result = np.zeros(shape, np.result_type(left, right, *self.groups))
        for group, terms, rows in self._ranges(len(left)):
            result[terms] = left[rows].T @ times(group, right[rows])
        return result

    @property
    def rows(self) -> int:
        """The number of last rows on which any of the terms acts."""
        return sum(group.shape[1] for group in self.groups)
