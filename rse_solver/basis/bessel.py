"""Riccati-Bessel functions J = x j_l(x) and H = x h_l(x), for all l up to `top`.

Tables have one row for each l. They hold logarithms and logarithmic derivatives, which
neither overflow at high l nor lose digits far from the real axis. For many points at once, these
recurrences are several times quicker than SciPy.
"""

import numpy as np

from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import Array

# Above l = |x|, j_l falls off over a width |x|^(1/3). This many widths higher, and as many steps
# more, it is below 1e-10. A downward recurrence that starts there forgets its start to all digits.
_RUN_UP = 8
_FAR = 1.2  # times n; from here on j_n(x) oscillates freely
_WORTH_SPLITTING = 3  # likewise; with such points, a recurrence from above them all is slow
_OFF_ZERO = 1e-150  # steps off an exact zero of j_l
_FACTORS_PER_LOG = 16  # their product cannot overflow near a root


def negligible_from(l: int, x: Array) -> int:
    """The order from which j_n(x) is negligible beside those from n = l on."""
    size = float(abs(x).max(initial=0))
    return int(max(l, size) + _RUN_UP * size ** (1 / 3)) + _RUN_UP


def _ratios(lowest: int, highest: int, x: Array) -> Array:
    """j_n / j_(n-1) for these n."""
    size = abs(x)
    far = (size > _FAR * highest + _RUN_UP) & (highest**2 * abs(x.imag) < size**2)
    if size.max() < _WORTH_SPLITTING * highest or not far.any():
        return _downwards(lowest, highest, x)
    table = np.empty((highest - lowest + 1, x.size), x.dtype)
    table[:, far] = _upwards(highest, x[far])[lowest:]
    if not far.all():
        table[:, ~far] = _downwards(lowest, highest, x[~far])
    return table


def _upwards(highest: int, x: Array) -> Array:
    """This is stable while j_n oscillates, and is not too far from the real axis."""
    table = np.empty((highest + 1, x.size), x.dtype)
    table[0] = np.tan(x)
    inverse = 1 / x
    for n in range(highest):
        table[n + 1] = (2 * n + 1) * inverse - 1 / (table[n] + _OFF_ZERO)
    return table


def _downwards(lowest: int, highest: int, x: Array) -> Array:
    """This is stable everywhere, but must start above x."""
    start = max(negligible_from(lowest, x), (highest + negligible_from(highest, x)) // 2 + _RUN_UP)
    table = np.empty((highest - lowest + 1, x.size), x.dtype)
    ratio = np.zeros_like(x)
    inverse = 1 / x
    for n in range(start, lowest - 1, -1):
        below = (2 * n + 1) * inverse
        below -= ratio
        below += _OFF_ZERO
        ratio = np.reciprocal(below, out=table[n - lowest] if n <= highest else below)
    return table


def regular_slope(top: int, x: Array) -> Array:
    """J'/J."""
    return np.arange(1, top + 2)[:, None] / x - _ratios(1, top + 1, x + 0j)


def regular_slope_at(l: Array, x: Array) -> Array:
    """The same for l[i] at x[i] alone."""
    return (l + 1) / x - _ratios(l.min() + 1, l.max() + 1, x)[l - l.min(), np.arange(x.size)]


def spherical(top: int, x: Array) -> Array:
    """j_l(x) exp(-|Im x|)."""
    table = _ratios(0, top + 1, x)
    # j_0, in a form that stays exact near its zeros.
    i = np.where(x.imag > 0, -1j, 1j)
    first = np.exp(i * x.real) / (1 - x * table[1] + i * x)
    table[0] = first if np.iscomplexobj(x) else first.real
    for l in range(top):
        table[l + 1] *= table[l]
    return table[:-1]


def _growth(top: int, x: Array) -> Array:
    """H_l / H_(l-1) of the Hankel function that decays in the half plane of x.

    Only for this one of the two is the upward recurrence stable. H_(-1) is exp(±ix).
    """
    table = np.empty((top + 1, x.size), complex)
    table[0] = np.where(x.imag < 0, 1j, -1j)
    inverse = 1 / x
    for l in range(1, top + 1):
        np.subtract((2 * l - 1) * inverse, np.reciprocal(table[l - 1]), out=table[l])
    return table


def _decaying(top: int, x: Array) -> tuple[Array, Array]:
    """H'/H and log H of that function."""
    growth = _growth(top, x)
    slope = 1 / growth - np.arange(top + 1)[:, None] / x
    return slope, -growth[0] * x + np.cumsum(logarithm(growth), axis=0)


def regular(top: int, x: Array) -> tuple[Array, Array]:
    """J'/J and log J, the latter from the Wronskian."""
    slope = regular_slope(top, x)
    hankel_slope, log_hankel = _decaying(top, x)
    wronskian = np.where(x.imag < 0, -1j, 1j)
    return slope, logarithm(wronskian / (hankel_slope - slope)) - log_hankel


def outgoing(top: int, x: Array) -> tuple[Array, Array]:
    """H'/H and log H."""
    return _continued(x, *_decaying(top, x), regular_slope(top, x))


def outgoing_slope_at(l: Array, x: Array) -> Array:
    """H'/H for l[i] at x[i] alone."""
    growth = _growth(l.max(), x)
    slope = 1 / growth[l, np.arange(x.size)] - l / x
    log = -growth[0] * x
    growth[l.min() :][np.arange(l.min(), len(growth))[:, None] > l] = 1
    for rows in slices(len(growth), _FACTORS_PER_LOG):
        log += logarithm(growth[rows].prod(axis=0))
    return _continued(x, slope, log, regular_slope_at(l, x))[0]


def _continued(x: Array, slope: Array, log: Array, regular: Array) -> tuple[Array, Array]:
    """Below the real axis H = 2 J - H2 = H2 (ratio - 1), with H2 the decaying function."""
    log_ratio = np.where(x.imag < 0, logarithm(-2j / (slope - regular)) - 2 * log, -np.inf)
    scale = np.maximum(log_ratio.real, 0)
    ratio = np.exp(log_ratio - scale)
    one = np.exp(-scale)
    sign = np.where(x.imag < 0, 1, -1)
    outgoing_slope = (ratio * regular - one * slope) / (ratio - one)
    return outgoing_slope, log + scale + logarithm(sign * (ratio - one))


class Taylor:
    """J or H close to some points x, from its logarithmic derivative there."""

    def __init__(self, l: Array, x: Array, slope: Array, terms: int) -> None:
        """By the equation x² u'' + (x² - l (l + 1)) u = 0."""
        inverse = 1 / x
        square = inverse**2
        barrier = l * (l + 1.0)
        c = np.zeros((terms + 2, x.size), complex)  # the last two rows stand for c[-2] and c[-1]
        c[0] = 1
        c[1] = slope
        for j in range(terms - 2):
            once = inverse * (2 * j * (j + 1) * c[j + 1] + 2 * c[j - 1])
            twice = square * ((j * (j - 1) - barrier) * c[j] + c[j - 2])
            c[j + 2] = (c[j] + once + twice) * (-1 / ((j + 1) * (j + 2)))
        self._coefficients = c[:terms]

    def slope(self, columns: Array, offset: Array) -> Array:
        """At x[columns] + offset."""
        value, derivative = np.zeros((2, offset.size), complex)
        for coefficient in self._coefficients[::-1].take(columns, axis=1):
            derivative *= offset
            derivative += value
            value *= offset
            value += coefficient
        return derivative / value


def logarithm(z: Array) -> Array:
    """np.log for complex arrays, several times faster."""
    return np.log(abs(z)) + 1j * np.angle(z)
