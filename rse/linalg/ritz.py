"""Eigenpairs of a small problem Σ f_j(ν) F_j y = 0 that continue given ones.

The problem is a projection, and comes in two forms. The `symmetric` one gives values with twice the
digits of the vectors, but it is indefinite, and has stray roots in a wide subspace. So the `stable`
one first narrows the subspace to a vector for each pair.
"""

from typing import Protocol

import numpy as np

from rse.linalg.dense import mixed
from rse.linalg.matching import assign, partners
from rse.support.arrays import Array

_LEAST_SHARE = 1e-6  # keeps the cost of a root finite

_MOST_STEPS = 6  # each about squares the error
_SETTLED = 1e-6  # relative; after a step this small, the next would be lost in rounding
_OFFSET = 1 + 1e-7j  # of a shift from its root, so that a degenerate pair stays two vectors
_COINCIDENT = 1e-6  # relative; closer values take a derivative for their divided difference
_LONGEST_STEP = 0.05  # relative; no approximation is so poor, so a longer step has lost its root


class Weights(Protocol):
    def factors(self, nu: Array) -> Array:
        """f_j(ν): shape (terms, values)."""

    def slopes(self, nu: Array) -> Array:
        """ν f_j'(ν), likewise."""


def quadratic(
    stable: Array, symmetric: Array, nu: Array, y: Array, drift: float
) -> tuple[Array, Array]:
    """For (ν² A - ν B - C) y = 0, from all its roots. Each lies within about `drift` of its ν."""
    if len(y) > nu.size:
        roots, wide = _eigenpairs(stable)
        share = np.linalg.norm(np.linalg.qr(y)[0].conj().T @ wide, axis=0)
        y = wide[:, _closest(roots, nu, share, drift)]
    y = np.linalg.qr(y)[0]
    roots, narrow = _eigenpairs(y.T @ symmetric @ y)
    best = _closest(roots, nu, np.ones(roots.size), drift)
    return roots[best], y @ narrow[:, best]


def companion(terms: Array) -> Array:
    """The matrix with the eigenvectors (y, ν y), where (ν² A - ν B - C) y = 0."""
    a, b, c = terms
    size = len(a)
    return np.vstack([np.eye(size, 2 * size, size), np.linalg.solve(a, np.hstack([c, b]))])


def _eigenpairs(terms: Array) -> tuple[Array, Array]:
    nu, doubled = np.linalg.eig(companion(terms))
    y = doubled[: len(doubled) // 2]
    return nu, y / np.linalg.norm(y, axis=0)


def _closest(roots: Array, anchors: Array, share: Array, drift: float) -> Array:
    """A root for each anchor: close to it, and with a large share in the previous vectors."""
    distance = abs(roots / anchors[:, None] - 1)
    return assign((drift + distance) / (share**2 + _LEAST_SHARE))


def nonlinear(
    problem: Weights, stable: Array, symmetric: Array, nu: Array, y: Array
) -> tuple[Array, Array]:
    """For any analytic factors: by inverse iteration, with all pairs kept apart after each step."""
    for _ in range(_MOST_STEPS):
        shifts = nu * _OFFSET
        right = np.einsum("jm,jnm->mn", problem.slopes(shifts), stable @ y)
        y = np.linalg.solve(mixed(problem.factors(shifts).T, stable), right[..., None])[..., 0].T
        y /= np.linalg.norm(y, axis=0)
        roots, combinations = _separated(problem, y.T @ symmetric @ y, nu)
        y = y @ combinations
        step = abs(roots / nu - 1)
        nu = nu + (roots - nu) * _LONGEST_STEP / np.maximum(step, _LONGEST_STEP)
        if step.max() < _SETTLED:
            break
    return nu, y / np.linalg.norm(y, axis=0)


def _separated(problem: Weights, terms: Array, nu: Array) -> tuple[Array, Array]:
    """The step of Rayleigh and Ritz, for vectors that each belong to a ν of their own.

    Eigenvectors are orthogonal under the divided difference F[ν_i, ν_j], even if they are parallel,
    as those of two polaritons are. So near them the problem is linear, with that for its metric.
    """
    factors = problem.factors(nu)
    slopes = problem.slopes(nu) / nu
    gap = nu[:, None] - nu
    close = abs(gap) < _COINCIDENT * abs(nu)
    divided = (factors[:, :, None] - factors[:, None]) / np.where(close, 1, gap)
    divided = np.where(close, (slopes[:, :, None] + slopes[:, None]) / 2, divided)
    metric = np.sum(divided * terms, axis=0)
    residual = np.sum(factors[:, None] * terms, axis=0)
    roots, combinations = np.linalg.eig(np.diag(nu) - np.linalg.solve(metric, residual))
    order = partners(nu, roots)
    return roots[order], combinations[:, order]
