"""Gauss-Legendre quadrature and interpolation, quasi-random points, and smooth step functions."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legint, legvander
from scipy.special import roots_legendre

from rse_solver.support.arrays import Array

# A Gauss rule resolves a wave if it has one node for each 4 radians of phase.
_RADIANS_PER_NODE = 4
# With more nodes the error falls steeply, over a width that grows as the cube root of the phase.
# This many widths, together with the spare nodes, give about ten digits.
_DECAY_WIDTHS = 3
# This many nodes are added to a Gauss rule for a wave, whatever its phase.
_SPARE_NODES = 4

# The adaptive division into panels gives up after this many halvings, or with this many new panels.
_MAX_BISECTIONS = 45
_MAX_ADDED_PANELS = 3000

# A point that lies on a node is moved by this much, as the barycentric formula is 0 / 0 there.
_NODE_OFFSET = 1e-200
# The root of x⁴ = x + 1, which generalises the golden ratio to three dimensions.
_GOLDEN_RATIO_3D = 1.2207440846


# A cached rule takes only a few kilobytes.
@lru_cache(maxsize=512)
def _unit_gauss(count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of the Gauss-Legendre rule with `count` nodes on (0, 1)."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def gauss(count: int, low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Return the nodes and weights of the Gauss-Legendre rule with `count` nodes on (low, high)."""
    nodes, weights = _unit_gauss(count)
    return low + (high - low) * nodes, (high - low) * weights


def panel_rule(ends: Array, count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of `count` Gauss nodes on each panel between successive `ends`.

    The panels are straight lines, and may lie in the complex plane.
    """
    t, dt = gauss(count)
    lengths = np.diff(ends)[:, None]
    return (ends[:-1, None] + lengths * t).ravel(), (lengths * dt).ravel()


def bisected_panels(
    integrand: Callable[[Array], Array], ends: Array, count: int, tol: float, min_length: float = 0
) -> Array:
    """Return the `ends` of panels, with more ends added until Gauss rules resolve the integrand.

    `integrand(x)` has the points x along its last axis. A panel is accepted if its rule of `count`
    nodes gives the mean of the integrand as the rules on its halves do, to the absolute error
    `tol`, or if it is shorter than `min_length`. Raises an ArithmeticError if a singularity lies on
    the path.
    """
    t, dt = gauss(count)

    def means(start: Array, end: Array) -> Array:
        x = start[:, None] + (end - start)[:, None] * t
        return integrand(x.ravel()).reshape(-1, *x.shape) @ dt

    # A position counts the initial panels, so that sorting the positions restores the order.
    positions = np.arange(ends.size, dtype=float)
    low, high = positions[:-1], positions[1:]
    whole = means(ends[:-1], ends[1:])

    def points(position: Array) -> Array:
        return np.interp(position, np.arange(ends.size), ends)

    for _ in range(_MAX_BISECTIONS):
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
        halves = means(points(low), points(high))
        error = abs(sum(np.split(halves, 2, axis=1)) / 2 - whole).max(axis=0)
        lengths = 2 * abs(points(high) - points(low))[: middle.size]
        unresolved = ~(error <= tol) & (lengths >= min_length)
        if not unresolved.any():
            return points(np.sort(positions))
        positions = np.append(positions, middle[unresolved])
        if positions.size > ends.size + _MAX_ADDED_PANELS:
            break
        both = np.tile(unresolved, 2)
        low, high, whole = low[both], high[both], halves[:, both]
    raise ArithmeticError("the integrand is singular on its path")


def gauss_node_count(phase: float) -> int:
    """Return the number of Gauss nodes that integrate a wave with this total phase, in radians.

    Twice as many nodes are needed to interpolate the wave.
    """
    return int(phase / _RADIANS_PER_NODE + _DECAY_WIDTHS * phase ** (1 / 3)) + _SPARE_NODES


def lagrange_polynomials(count: int, x: Array) -> Array:
    """Return the Lagrange polynomials of the `count` Gauss nodes on (0, 1), at the points x.

    The shape is (*x.shape, count). They are evaluated by the barycentric formula.
    """
    nodes, weights = gauss(count)
    offsets = x[..., None] - nodes
    offsets[offsets == 0] = _NODE_OFFSET
    terms = (-1) ** np.arange(count) * np.sqrt(nodes * (1 - nodes) * weights) / offsets
    return terms / terms.sum(axis=-1, keepdims=True)


def lagrange_integrals(count: int, x: Array) -> Array:
    """Return the integrals from 0 to x of the Lagrange polynomials of the Gauss nodes on (0, 1).

    There are `count` nodes, and the shape is (*x.shape, count).
    """
    nodes, weights = gauss(count)
    norms = 2 * np.arange(count)[:, None] + 1
    legendre_series = legvander(2 * nodes - 1, count - 1).T * weights * norms
    return legvander(2 * x - 1, count) @ legint(legendre_series, lbnd=-1, scl=0.5)


def quasi_random_points(count: int) -> Array:
    """Return quasi-random points that fill the unit cube evenly, with the shape (count, 3).

    They form a Kronecker sequence, which shares no symmetry with any body.
    """
    return np.outer(np.arange(1, count + 1), _GOLDEN_RATIO_3D ** -np.arange(1, 4)) % 1


def ramp(x: Array, start: float) -> Array:
    """Return a function that is 0 up to x = start, rises linearly, and is 1 from x = 1."""
    return np.clip((x - start) / (1 - start), 0, 1)


def smooth_step(x: Array, start: float) -> Array:
    """Return a function that falls from 1 at x = start to 0 at x = 1.

    It is constant outside that interval, and has two continuous derivatives.
    """
    t = ramp(x, start)
    return (1 - t) ** 3 * (1 + 3 * t + 6 * t * t)
