"""Riccati-Bessel functions J = x j_l(x) and H = x h_l(x) for all orders up to `top`.

Tables have one row per order. They hold logarithms and logarithmic derivatives, which
neither overflow at high order nor lose digits far from the real axis.
"""

import numpy as np

from rse.support.arrays import Array


def regular_slope(top: int, x: Array) -> Array:
    """J'/J, by the downward recurrence, which is stable everywhere."""
    table = np.empty((top + 1, x.size), complex)
    slope, inverse = np.zeros(x.size, complex), 1 / x
    for l in range(_far_above(top, x), 0, -1):
        centrifugal = l * inverse
        slope = centrifugal - 1 / (slope + centrifugal)
        if l <= top + 1:
            table[l - 1] = slope
    return table


def pair(l: int, x: Array) -> tuple[Array, Array]:
    """j_l(x) and j_(l+1)(x), times exp(-|Im x|). For a whole table this is faster than SciPy."""
    inverse, ratio, product = 1 / x, np.zeros_like(x), np.ones_like(x)
    for order in range(_far_above(l, x), 0, -1):
        # j_order / j_(order - 1); the last term steps off an exact zero.
        ratio = 1 / ((2 * order + 1) * inverse - ratio + 1e-150)
        if order == l + 1:
            higher = ratio
        elif order <= l:
            product *= ratio
    # j_0, in a form that stays exact near its zeros.
    i = np.where(x.imag > 0, -1j, 1j)
    value = product * np.exp(i * x.real) / (1 - x * ratio + i * x)
    value = value if np.iscomplexobj(x) else value.real
    return value, value * higher


def _far_above(l: int, x: Array) -> int:
    """An order from which the downward recurrence forgets its start."""
    size = float(abs(x).max(initial=0))
    return int(max(l, size) + 8 * size ** (1 / 3)) + 8


def _decaying(top: int, x: Array) -> tuple[Array, Array]:
    """H'/H and log H of the Hankel function that decays in the half plane of x.

    Only for this one of the two is the upward recurrence stable.
    """
    i = np.where(x.imag < 0, -1j, 1j)
    slope, growth = np.empty((2, top + 1, x.size), complex)
    slope[0], growth[0], inverse = i, -i, 1 / x
    for l in range(1, top + 1):
        centrifugal = l * inverse
        growth[l] = centrifugal - slope[l - 1]
        slope[l] = 1 / growth[l] - centrifugal
    return slope, i * x + np.cumsum(logarithm(growth), axis=0)


def regular(top: int, x: Array) -> tuple[Array, Array]:
    """J'/J and log J, the latter from the Wronskian."""
    slope, (other, log_other) = regular_slope(top, x), _decaying(top, x)
    return slope, logarithm(np.where(x.imag < 0, -1j, 1j) / (other - slope)) - log_other


def outgoing(top: int, x: Array, rows: Array | None = None) -> tuple[Array, Array]:
    """H'/H and log H; with `rows`, only order rows[i] at x[i]."""
    slope, log = _decaying(top, x)
    regular = regular_slope(top, x)
    if rows is not None:
        slope, log, regular = (table[rows, np.arange(x.size)] for table in (slope, log, regular))
    # Below the real axis H = 2 J - H2 = H2 (ratio - 1), with H2 the decaying function.
    log_ratio = np.where(x.imag < 0, logarithm(-2j / (slope - regular)) - 2 * log, -np.inf)
    scale = np.maximum(log_ratio.real, 0)
    ratio, one = np.exp(log_ratio - scale), np.exp(-scale)
    sign = np.where(x.imag < 0, 1, -1)
    return (
        (ratio * regular - one * slope) / (ratio - one),
        log + scale + logarithm(sign * (ratio - one)),
    )


def logarithm(z: Array) -> Array:
    """np.log for complex arrays, several times faster."""
    return np.log(abs(z)) + 1j * np.angle(z)
