"""Extrapolation to an infinite basis, built into the weights of the resonant states.

Behind a sharp interface, the states at x = |nk| / kmax shift a wave number by x⁻⁴ dx. The
weight w(x) falls smoothly to zero at the cut-off, but first rises so that ∫ (w - 1) x⁻⁴ dx = 0.
The last states thus stand in for all that are left out, and the error of order K⁻³ cancels.
"""

from functools import cache

import numpy as np

from rse.support.arrays import Array, gauss

_START = 0.62  # states below this keep the weight 1


def _progress(x: Array) -> Array:
    return np.clip((x - _START) / (1 - _START), 0, 1)


def step(x: Array) -> Array:
    """From 1 to 0, with two continuous derivatives."""
    t = _progress(x)
    return (1 - t) ** 3 * (1 + 3 * t + 6 * t * t)


def _bump(x: Array) -> Array:
    return (_progress(x) * (1 - _progress(x))) ** 3


@cache
def _height() -> float:
    x, dx = gauss(24, _START, 1)
    return (_START**-3 / 3 - dx @ (step(x) / x**4)) / (dx @ (_bump(x) / x**4))


def taper(x: Array) -> Array:
    return step(x) + _height() * _bump(x)
