"""Zernike's polynomials on the unit ball, in which every radial function of a basis is a series.

With R_N^l = r^l P_p^(0, l + 1/2)(2r² - 1) of the degree N = l + 2p, and ψ_p = R_N^l - R_(N-2)^l,

    j_l(zr) = Σ (-1)^p j_(l + 2p)(z) ψ_p(r).

So one Bessel recurrence gives a state at all radii. And (r f)' / r, f / r and f' are combinations
of f' + (l + 1) f / r and f' - l f / r, which take ψ_p to a single polynomial of l - 1 or l + 1.
"""

from typing import NamedTuple

import numpy as np

from rse.support.arrays import Array


class Parts(NamedTuple):
    """Of the fields of one kind and l. Each part is a series in the polynomials of one L."""

    degrees: tuple[int, ...]  # L
    factors: tuple[float, ...]
    turn: Array  # orthogonal: the harmonic of each part, as a column over the paper's harmonics


def parts(kind: str, l: int) -> Parts:
    if kind in ("TE", "potential"):
        return Parts((l,), (1.0,), np.ones((1, 1)))
    cos = ((l + 1) / (2 * l + 1)) ** 0.5
    sin = (l / (2 * l + 1)) ** 0.5
    factors = (cos, sin) if kind == "TM" else (-sin, cos)
    return Parts((max(l - 1, 0), l + 1), factors, np.array([[cos, sin], [sin, -cos]]))


def orthonormal(kind: str, l: int, series: Array) -> Array:
    """From coefficients of the ψ_p, in rows, to those of the polynomials in the first part.

    A second part has the same without their first row. The `factors` are not included.
    """
    norms = 2 * l + 4 * np.arange(len(series))[:, None] + 1.0
    if kind in ("TE", "potential"):
        return -np.diff(series, axis=0, append=0) / np.sqrt(norms + 2)
    return series * np.sqrt(norms)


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
