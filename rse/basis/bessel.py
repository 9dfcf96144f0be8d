"""Riccati-Bessel functions J = x j_l(x) and H = x h_l(x), for all l up to `top`.

Tables have one row for each l. They hold logarithms and logarithmic derivatives, which
neither overflow at high l nor lose digits far from the real axis.
"""

import numpy as np

from rse.support.arrays import Array

# Above l = |x|, j_l falls off over a width |x|^(1/3). A downward recurrence that starts this many
# widths higher, and as many steps more, has forgotten its start to all digits.
_RUN_UP = 8
_OFF_ZERO = 1e-150  # steps off an exact zero of j_l


def regular_slope(top: int, x: Array) -> Array:
    """J'/J, by the downward recurrence, which is stable everywhere."""
    table = np.empty((top + 1, x.size), complex)
    slope = np.zeros(x.size, complex)
    inverse = 1 / x
    for l in range(_far_above(top, x), 0, -1):
        centrifugal = l * inverse
        slope = centrifugal - 1 / (slope + centrifugal)
        if l <= top + 1:
            table[l - 1] = slope
    return table


def pair(l: int, x: Array) -> tuple[Array, Array]:
    """j_l(x) and j_(l+1)(x), times exp(-|Im x|). For a whole table this is faster than SciPy."""
    inverse = 1 / x
    ratio = np.zeros_like(x)  # j_n / j_(n-1)
    product = np.ones_like(x)  # j_l / j_0
    for n in range(_far_above(l, x), 0, -1):
        ratio = 1 / ((2 * n + 1) * inverse - ratio + _OFF_ZERO)
        if n == l + 1:
            higher = ratio
        elif n <= l:
            product *= ratio
    # j_0, in a form that stays exact near its zeros.
    i = np.where(x.imag > 0, -1j, 1j)
    value = product * np.exp(i * x.real) / (1 - x * ratio + i * x)
    if not np.iscomplexobj(x):
        value = value.real
    return value, value * higher


def _far_above(l: int, x: Array) -> int:
    size = float(abs(x).max(initial=0))
    return int(max(l, size) + _RUN_UP * size ** (1 / 3)) + _RUN_UP


def _decaying(top: int, x: Array) -> tuple[Array, Array]:
    """H'/H and log H of the Hankel function that decays in the half plane of x.

    Only for this one of the two is the upward recurrence stable.
    """
    i = np.where(x.imag < 0, -1j, 1j)
    slope, growth = np.empty((2, top + 1, x.size), complex)
    slope[0] = i
    growth[0] = -i
    inverse = 1 / x
    for l in range(1, top + 1):
        centrifugal = l * inverse
        growth[l] = centrifugal - slope[l - 1]
        slope[l] = 1 / growth[l] - centrifugal
    return slope, i * x + np.cumsum(logarithm(growth), axis=0)


def regular(top: int, x: Array) -> tuple[Array, Array]:
    """J'/J and log J, the latter from the Wronskian."""
    slope = regular_slope(top, x)
    hankel_slope, log_hankel = _decaying(top, x)
    wronskian = np.where(x.imag < 0, -1j, 1j)
    return slope, logarithm(wronskian / (hankel_slope - slope)) - log_hankel


def outgoing(top: int, x: Array, rows: Array | None = None) -> tuple[Array, Array]:
    """H'/H and log H; with `rows`, only l = rows[i] at x[i]."""
    slope, log = _decaying(top, x)
    regular = regular_slope(top, x)
    if rows is not None:
        slope, log, regular = (table[rows, np.arange(x.size)] for table in (slope, log, regular))
    # Below the real axis H = 2 J - H2 = H2 (ratio - 1), with H2 the decaying function.
    log_ratio = np.where(x.imag < 0, logarithm(-2j / (slope - regular)) - 2 * log, -np.inf)
    scale = np.maximum(log_ratio.real, 0)
    ratio = np.exp(log_ratio - scale)
    one = np.exp(-scale)
    sign = np.where(x.imag < 0, 1, -1)
    outgoing_slope = (ratio * regular - one * slope) / (ratio - one)
    return outgoing_slope, log + scale + logarithm(sign * (ratio - one))


def logarithm(z: Array) -> Array:
    """np.log for complex arrays, several times faster."""
    return np.log(abs(z)) + 1j * np.angle(z)
