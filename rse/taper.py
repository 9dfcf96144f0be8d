"""Extrapolation to an infinite basis, built into the weights of the resonant states.

Behind a sharp interface, the states at x = |nk| / kmax shift a wave number by x⁻⁴ dx. The
weight w(x) falls smoothly to zero at the cut-off, but first rises so that ∫ (w - 1) x⁻⁴ dx = 0.
The last states thus stand in for all that are left out, and the error of order K⁻³ cancels.
"""

from functools import cache

import numpy as np

from .arrays import Array, gauss

_START = 0.62  # states below this keep the weight 1


def _shapes(x: Array) -> tuple[Array, Array]:
    """A step from 1 to 0 and a bump, both with two continuous derivatives."""
    t = np.clip((x - _START) / (1 - _START), 0, 1)
    return (1 - t) ** 3 * (1 + 3 * t + 6 * t * t), (t * (1 - t)) ** 3


@cache
def _height() -> float:
    nodes, weights = gauss(24, _START, 1)
    step, bump = (weights @ (shape / nodes**4) for shape in _shapes(nodes))
    return (_START**-3 / 3 - step) / bump


def taper(x: Array) -> Array:
    step, bump = _shapes(x)
    return step + _height() * bump
