"""Gauss rules, interpolation on their nodes, and smooth windows."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legint, legvander
from scipy.special import roots_legendre

from rse_solver.support.arrays import Array

# A Gauss rule resolves a wave with one node for each 4 radians. Past that its error falls steeply,
# over a width that grows as the cube root of the phase; these margins reach about ten digits.
_RADIANS_PER_NODE = 4
_WIDTHS = 3
_SPARE_NODES = 4

_OFF_NODE = 1e-200  # moves a point off a node, where the barycentric formula is 0 / 0
_GOLDEN = 1.2207440846  # the root of x⁴ = x + 1: the golden ratio's counterpart in three dimensions


@lru_cache(maxsize=512)  # a few kilobytes each
def _unit_gauss(count: int) -> tuple[Array, Array]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def gauss(count: int, low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights."""
    nodes, weights = _unit_gauss(count)
    return low + (high - low) * nodes, (high - low) * weights


def nodes_for(phase: float) -> int:
    """How many Gauss nodes integrate a wave that gains this phase. Twice as many interpolate it."""
    return int(phase / _RADIANS_PER_NODE + _WIDTHS * phase ** (1 / 3)) + _SPARE_NODES


def cardinal(count: int, x: Array) -> Array:
    """The Lagrange polynomials of `gauss(count)` at x, by the barycentric formula."""
    nodes, weights = gauss(count)
    offsets = x[..., None] - nodes
    offsets[offsets == 0] = _OFF_NODE
    terms = (-1) ** np.arange(count) * np.sqrt(nodes * (1 - nodes) * weights) / offsets
    return terms / terms.sum(axis=-1, keepdims=True)


def cardinal_integrals(count: int, x: Array) -> Array:
    """The integrals of those polynomials from 0 to x."""
    nodes, weights = gauss(count)
    norms = 2 * np.arange(count)[:, None] + 1
    legendre_series = legvander(2 * nodes - 1, count - 1).T * weights * norms
    return legvander(2 * x - 1, count) @ legint(legendre_series, lbnd=-1, scl=0.5)


def evenly_scattered(count: int) -> Array:
    """Points that fill the unit cube evenly, and share no symmetry with any body."""
    return np.outer(np.arange(1, count + 1), _GOLDEN ** -np.arange(1, 4)) % 1


def ramp(x: Array, start: float) -> Array:
    """Rises in a straight line from 0 at `start` to 1 at x = 1."""
    return np.clip((x - start) / (1 - start), 0, 1)


def smooth_step(x: Array, start: float) -> Array:
    """Falls from 1 at `start` to 0 at x = 1, with two continuous derivatives."""
    t = ramp(x, start)
    return (1 - t) ** 3 * (1 + 3 * t + 6 * t * t)
