"""Dense algebra where NumPy's own is slow, or holds up other threads."""

from functools import partial

import numpy as np
import scipy.linalg

from rse_solver.support.arrays import TINY, Array, Operator

# Before a product with a few columns, BLAS repacks a large matrix, which costs more than the
# product. It skips that for strips whose product has fewer multiplications than this.
_UNPACKED_PRODUCT = 600_000
_LARGE = 250_000  # entries; a smaller matrix is repacked within the cache
_THINNEST_STRIP = 16  # rows; thinner strips lose more to Python than they gain

_PANEL = 384  # columns of a blocked factorisation: wide enough for BLAS, and cheap to invert

# Random probes resolve an eigenvalue once some of them are left over for a value this many times
# lower. Their number starts, and grows, by a factor.
_SPARE = 8
_BELOW = 3
_OVERSAMPLED = 1.25
_ROUNDING = 1e-8  # of the largest value: the error of an operator that is made by quadrature


def times(matrix: Array, x: Array) -> Array:
    """matrix @ x, quick for a large matrix and a few columns, real or complex."""
    if np.iscomplexobj(matrix):
        return matrix @ x
    if np.iscomplexobj(x):
        return by_real_columns(partial(times, matrix))(x)
    if matrix.ndim > 2 or x.ndim > 2 or matrix.size < _LARGE:
        return matrix @ x
    rows = _UNPACKED_PRODUCT // max(x.size, 1)
    if rows < _THINNEST_STRIP or not matrix.flags.c_contiguous:
        return (x.T @ matrix.T).T.copy()
    return np.vstack([matrix[part] @ x for part in slices(len(matrix), rows)])


def adjoint_times(matrix: Array, x: Array) -> Array:
    """matrixᴴ @ x, without a copy of the matrix."""
    return times(matrix.T, x.conj()).conj()


def by_real_columns(operator: Operator) -> Operator:
    """From a real operator, one that takes complex columns as twice as many real ones."""

    def extended(x: Array) -> Array:
        pairs = np.ascontiguousarray(x).view(x.real.dtype)
        return np.ascontiguousarray(operator(pairs)).view(x.dtype)

    return extended


def mixed(factors: Array, matrices: Array) -> Array:
    """Σ factors[..., j] matrices[j], quick for real matrices and complex factors."""
    flat = times(matrices.reshape(len(matrices), -1).T, factors.reshape(-1, len(matrices)).T)
    return flat.T.reshape(*factors.shape[:-1], *matrices.shape[1:])


class Factors:
    """The LU decomposition of a matrix, which it writes over."""

    def __init__(self, matrix: Array) -> None:
        self.size = len(matrix)
        self._complex = np.iscomplexobj(matrix)
        self._factors = scipy.linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(self, x: Array, *, transposed: bool = False) -> Array:
        if np.iscomplexobj(x) and not self._complex:
            return by_real_columns(partial(self.solve, transposed=transposed))(x)
        trans = 0 if transposed else 1  # of the matrix in LAPACK's order
        return np.ascontiguousarray(scipy.linalg.lu_solve(self._factors, x, trans, False, False))


def slices(size: int, step: int) -> list[slice]:
    """Consecutive parts of this length."""
    return [slice(start, start + step) for start in range(0, size, step)]


def reorder_rows(matrix: Array, order: Array) -> None:
    """matrix[:] = matrix[order], without a copy of all of it."""
    for columns in slices(matrix.shape[1], _PANEL):
        matrix[:, columns] = matrix[order, columns]


def cholesky_in_place(matrix: Array, right: Array) -> None:
    """Write the Cholesky factor L over the lower triangle of `matrix`, and L⁻¹ right over `right`.

    LAPACK through SciPy would hold Python's lock, and stall the other threads.
    """
    for rows in slices(len(matrix), _PANEL):
        done = rows.start
        column = matrix[done:, rows] - matrix[done:, :done] @ matrix[rows, :done].T
        inverse = np.linalg.inv(np.linalg.cholesky(column[:_PANEL]))
        matrix[done:, rows] = column @ inverse.T
        right[rows] = inverse @ (right[rows] - matrix[rows, :done] @ right[:done])


def subtract_symmetric_product(matrix: Array, left: Array, right: Array) -> None:
    """matrix -= left.T @ right, in place. That is symmetric, so only one triangle is computed."""
    for rows in slices(len(matrix), _PANEL):
        update = left[:, rows].T @ right[:, : rows.stop]
        matrix[rows, : rows.stop] -= update
        matrix[: rows.start, rows] -= update[:, : rows.start].T


def norms(matrices: Array) -> Array:
    """The Frobenius norm of each matrix in a stack. Scaled first, lest tiny squares underflow."""
    largest = np.maximum(abs(matrices).max(axis=(-2, -1), keepdims=True, initial=0), TINY)
    return largest[..., 0, 0] * np.linalg.norm(matrices / largest, axis=(-2, -1))


def principal_part(columns: Array, share: float) -> Array:
    """The combinations of the columns that are at least `share` times as long as the longest."""
    squares, combinations = np.linalg.eigh(columns.conj().T @ columns)
    return columns @ combinations[:, squares >= share**2 * squares[-1]]


def dominant_range(operator: Operator, size: int, *, least: float, expected: int) -> Array:
    """Orthonormal columns for the eigenvectors of a positive operator with values above `least`.

    They lie in its products with random columns, once those are more than the vectors are.
    """
    rng = np.random.default_rng(0)
    probes = images = np.empty((size, 0))
    while True:
        count = min(max(int(_OVERSAMPLED * max(expected, probes.shape[1])), 1) + _SPARE, size)
        new = rng.standard_normal((size, count - probes.shape[1]))
        probes = np.hstack([probes, new])
        images = np.hstack([images, operator(new)])
        # Nyström's form: the operator is about images (probesᵀ images)⁻¹ imagesᵀ.
        values, turn = np.linalg.eigh(probes.T @ images)
        real = values > _ROUNDING * values[-1]
        root = images @ (turn[:, real] / np.sqrt(values[real]))
        values, turn = np.linalg.eigh(root.T @ root)
        kept = values > least
        if count == size or np.sum(values > least / _BELOW) <= count - _SPARE:
            return root @ (turn[:, kept] / np.sqrt(values[kept]))


def eigendecomposition(matrix: Array) -> tuple[Array, Array, Array]:
    """The values, the right vectors in columns, and the inverse of those."""
    values, right = np.linalg.eig(matrix)
    if np.iscomplexobj(matrix) or not np.iscomplexobj(right):
        return values, right, np.linalg.inv(right)
    # The vectors come in conjugate pairs, whose real and imaginary parts are quicker to invert.
    first = np.flatnonzero(values.imag > 0)
    parts = right.real.copy()
    parts[:, first + 1] = right[:, first].imag
    left = np.linalg.inv(parts) + 0j
    left[first] = (left[first] - 1j * left[first + 1]) / 2
    left[first + 1] = left[first].conj()
    return values, right, left
