"""Empirical interpolation of a matrix function that is needed only at a finite set of points.

Some cheap functions, the features, are known at all points, and span the entries of the expensive
function. Gaussian elimination on the features chooses the points at which that function is
evaluated (Barrault et al. 2004). Neither function has to be smooth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rse_solver.linalg.rational_interpolation import NEGLIGIBLE_TERMS_TO_STOP
from rse_solver.support.arrays import TINY, Array

# A combination of the normalised features below this relative size is a rounding error.
_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True)
class TabulatedBasis:
    """Basis functions that are known only at some real points."""

    points: Array  # The points, in ascending order.
    table: Array  # The functions, of the shape (points, functions).

    def values(self, z: Array) -> Array:
        """Return the functions at the known point nearest to each z: shape (z, functions)."""
        return self.table[np.searchsorted((self.points[1:] + self.points[:-1]) / 2, z.real)]


def principal_features(features: Array) -> Array:
    """Return orthonormal columns that span the columns of `features`, the most important first."""
    normalised = features / (np.linalg.norm(features, axis=0) + TINY)
    columns, sizes, _ = np.linalg.svd(normalised, full_matrices=False)
    return columns[:, sizes > _RANK_TOLERANCE * sizes[0]]


def pivot_rows(features: Array) -> Array:
    """Return the indices of the points at which `interpolate` would evaluate its function first."""
    remainder = features.copy()
    rows = []
    for column in remainder.T:
        rows.append(row := int(abs(column).argmax()))
        remainder -= np.outer(column / column[row], remainder[row])
    return np.array(rows, int)


def interpolate(
    function: Callable[[complex], Array], points: Array, features: Array, tol: float
) -> tuple[TabulatedBasis, Array]:
    """Return basis functions and matrix coefficients that give `function` at all `points`.

    `points` must ascend, and `features` is a result of `principal_features`. `tol` is an absolute
    error of the entries. If the features are used up while the terms are still above `tol`, the
    function is evaluated at every remaining point.
    """
    functions: list[Array] = []
    terms: list[Array] = []
    rows: list[int] = []
    negligible = 0
    unit_vectors = (1.0 * (np.arange(points.size) == row) for row in range(points.size))
    for number, feature in enumerate(chain(features.T, unit_vectors)):
        for row, earlier in zip(rows, functions, strict=True):
            feature = feature - feature[row] * earlier
        if not feature.any():
            continue
        rows.append(row := int(abs(feature).argmax()))
        weights = (earlier[row] for earlier in functions)
        interpolated = sum(weight * term for weight, term in zip(weights, terms, strict=True))
        terms.append(function(points[row]) - interpolated)
        functions.append(feature / feature[row])
        functions[-1][row] = 1  # Exactly 1, so that no point is chosen twice.
        is_negligible = abs(terms[-1]).max(initial=0) <= tol
        if number < features.shape[1]:
            negligible = negligible + 1 if is_negligible else 0
            if negligible == NEGLIGIBLE_TERMS_TO_STOP:
                break
        elif negligible:
            break
    return TabulatedBasis(points, np.transpose(functions)), np.array(terms)
