"""Zernike's polynomials on the unit ball, in which every radial function of a basis is a series.

With R_N^l = r^l P_p^(0, l + 1/2)(2r² - 1) of the degree N = l + 2p, and ψ_p = R_N^l - R_(N-2)^l,

    j_l(zr) = Σ (-1)^p j_(l + 2p)(z) ψ_p(r).

So one Bessel recurrence gives a state at all radii. And (r f)' / r, f / r and f' are combinations
of f' + (l + 1) f / r and f' - l f / r, which take ψ_p to a single polynomial of l - 1 or l + 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rse_solver.support.arrays import Array


class Parts(NamedTuple):
    """Of the fields of one kind and l: each is a series in the polynomials of one L."""

    degrees: tuple[int, ...]  # L
    factors: tuple[float, ...]
    mix: Array  # the harmonic of each, as a column of its shares in Y1, Y2 and Y3


@lru_cache(maxsize=4096)
def parts(kind: str, l: int) -> Parts:
    if kind in ("TE", "potential"):
        return Parts((l,), (1.0,), np.eye(3)[:, [0 if kind == "TE" else 2]])
    cos = ((l + 1) / (2 * l + 1)) ** 0.5
    sin = (l / (2 * l + 1)) ** 0.5
    factors = (cos, sin) if kind == "TM" else (-sin, cos)
    return Parts((max(l - 1, 0), l + 1), factors, np.array([[0, 0], [cos, sin], [sin, -cos]]))


def weights(degree: Array | int, l: Array | int, p: Array) -> Array:
    """What ψ_p puts on the polynomials p and p - 1 of a part, less that part's factor."""
    norm = 2.0 * l + 4 * p + 1
    own = np.where(degree == l, (norm + 2) ** -0.5, norm**0.5 * (degree < l))
    lower = np.where(degree == l, -(abs(norm - 2) ** -0.5), norm**0.5 * (degree > l))
    return np.array([own, lower * (p > 0)])


@lru_cache(maxsize=4096)
def _weights_of_parts(kind: str, l: int, terms: int) -> Array:
    own = parts(kind, l)
    both = weights(np.array(own.degrees)[:, None], l, np.arange(terms))
    return both[..., None] * np.array(own.factors)[:, None, None]


def in_parts(kind: str, l: int, series: Array) -> Array:
    """From coefficients of the ψ_p, in rows, to those of each part's orthonormal polynomials."""
    same, lower = _weights_of_parts(kind, l, len(series))
    result = same * series
    result[:, :-1] += lower[:, 1:] * series[1:]
    return result


def table(degrees: Array, count: int, r: Array) -> Array:
    """The first polynomials of each L, with ∫ R² r² dr = 1: shape (count, degrees, radii)."""
    beta = degrees + 0.5
    p = np.arange(count + 1)[:, None]
    s = 2 * p + beta
    middle = (beta**2 / (s * (s + 2)))[..., None]
    step = (2 * p * (p + beta) / (s * np.sqrt(abs(s * s - 1))))[..., None]
    x = 2 * r * r - 1
    values = np.empty((count, degrees.size, r.size))
    values[0] = np.sqrt(2 * beta + 2)[:, None] * r ** degrees[:, None]
    for i in range(count - 1):
        following = np.subtract(x, middle[i], out=values[i + 1])
        following *= values[i]
        if i:
            following -= step[i] * values[i - 1]
        following *= 1 / step[i + 1]
    return values
