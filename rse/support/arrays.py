"""Array types, and the polynomial rules that every step of the method shares."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legint, legvander
from numpy.typing import NDArray
from scipy.special import roots_legendre

Array = NDArray[Any]


@lru_cache(maxsize=512)
def _unit_gauss(count: int) -> tuple[Array, Array]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def gauss(count: int, low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights."""
    nodes, weights = _unit_gauss(count)
    return low + (high - low) * nodes, (high - low) * weights


def evenly_scattered(count: int) -> Array:
    """Points that fill the unit cube evenly, and share no symmetry with any body."""
    golden = 1.2207440846  # the root of x⁴ = x + 1: in three dimensions, the golden ratio's role
    return np.outer(np.arange(1, count + 1), golden ** -np.arange(1, 4)) % 1


def nodes_for(phase: float) -> int:
    """How many Gauss nodes integrate a wave that gains this phase, to about ten digits.

    Twice as many interpolate it.
    """
    return int(phase / 4 + 3 * phase ** (1 / 3)) + 4


def cardinal(count: int, x: Array, integral: bool = False) -> Array:
    """The Lagrange polynomials of `gauss(count)` at x, or their integrals from 0 to x."""
    nodes, weights = gauss(count)
    if integral:
        series = (
            legvander(2 * nodes - 1, count - 1).T * weights * (2 * np.arange(count)[:, None] + 1)
        )
        return legvander(2 * x - 1, count) @ legint(series, lbnd=-1, scl=0.5)
    offsets = x[..., None] - nodes  # the barycentric formula
    offsets[offsets == 0] = 1e-200
    terms = (-1) ** np.arange(count) * np.sqrt(nodes * (1 - nodes) * weights) / offsets
    return terms / terms.sum(axis=-1, keepdims=True)


def times(matrix: Array, x: Array) -> Array:
    """matrix @ x, quick for a large matrix and a few columns, real or complex."""
    if np.iscomplexobj(matrix):
        return matrix @ x
    if np.iscomplexobj(x):
        return times(matrix, np.ascontiguousarray(x).view(float)).view(complex)
    if matrix.ndim > 2 or matrix.size < 250_000:
        return matrix @ x
    # BLAS would first repack the whole matrix, which costs more than the product.
    rows = 600_000 // max(x.size, 1)
    if rows < 16 or not matrix.flags.c_contiguous:
        return (x.T @ matrix.T).T.copy()
    return np.vstack([matrix[start : start + rows] @ x for start in range(0, len(matrix), rows)])
