"""Bessel beams, and the path of Sommerfeld's integral over their radial wave number q.

A beam's components (rho, phi, z) have the azimuthal factors (chi_mu, chi_-mu, chi_mu). With
J = J_mu(q rho), x = q rho, and z from the substrate's surface, those that run upwards are

    TE: (mu J / x, J', 0) exp(i k_z z)        TM: (i k_z J', i k_z mu J / x, q J) exp(i k_z z) / k.

The static one, ∇(J exp(-qz)), is -k times the TM beam of k_z = iq (docs/beyond.md, "A substrate").
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import jv

from rse_solver.linalg.quadrature import gauss
from rse_solver.materials.substrates import HalfSpace
from rse_solver.support.arrays import Array

# A panel of the path gives about seven digits, if it spans no more than this phase, and is no
# longer than this many times its distance from a branch point.
_NODES = 10
_MOST_PHASE = 16
_LENGTH_OVER_DISTANCE = 2

# The path passes below the branch points by this share of the last, unless J would grow by more
# than this exponent.
_CLEARANCE = 0.6
_MOST_GROWTH = 2


class Path(NamedTuple):
    q: Array
    dq: Array


class Profiles(NamedTuple):
    """The radial parts: shape (radii, q) each."""

    value: Array  # J
    slope: Array  # J'
    around: Array  # mu J / x


def profiles(mu: int, rho: Array, q: Array) -> Profiles:
    m = abs(mu)
    x = np.outer(rho, q)
    lower = jv(m - 1, x)
    upper = jv(m + 1, x)
    value = x * (lower + upper) / (2 * m) if m else jv(0, x)
    return Profiles(value, (lower - upper) / 2, np.sign(mu) * (lower + upper) / 2)


def normal(k: Array | complex, q: Array) -> Array:
    """k_z. Its cut runs straight from -k to k, so it is analytic all along a `path`."""
    return 1j * q * np.sqrt(1 - (k / q) ** 2)


def path(below: HalfSpace, k: Array, end: float, width: float, height: float) -> Path:
    """From 0 to `end`, beneath the branch points of all these k. The beams span that much space."""
    branches = np.outer([1, below.index, below.brewster], k).ravel()
    last = below.highest_index * k.real.max()
    clearance = min(_CLEARANCE * last, _MOST_GROWTH / width)
    depth = max(-branches.imag.min(), 0) + clearance
    steepest = (np.angle(branches).min() - np.pi / 2) / 2  # halfway to the imaginary axis
    first = complex(min(-depth / np.tan(steepest), last), -depth)
    corners = [0, first, complex(last + clearance, -depth), max(end, last + 2 * depth)]
    longest = _MOST_PHASE / (width + height)
    ends = np.array([own for leg in pairwise(corners) for own in _panels(*leg, branches, longest)])
    t, dt = gauss(_NODES)
    lengths = np.diff(ends)
    return Path((ends[:, :1] + lengths * t).ravel(), (lengths * dt).ravel())


def _panels(
    start: complex, end: complex, branches: Array, longest: float
) -> Iterator[tuple[complex, complex]]:
    count = int(np.ceil(abs(end - start) / longest))
    along = np.clip(((branches - start) / (end - start)).real, 0, 1)
    distance = abs(start + along * (end - start) - branches).min()
    if count == 1 and abs(end - start) <= _LENGTH_OVER_DISTANCE * distance:
        yield start, end
        return
    for part in pairwise(np.linspace(start, end, max(count, 2) + 1)):
        yield from _panels(*part, branches, longest)


def weights(k: complex, along: Path) -> Array:
    """Of each product of two TE or two TM beams, in k² G of free space."""
    return 0.5j * k * k * along.q * along.dq / normal(k, along.q)
