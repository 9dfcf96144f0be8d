"""Eigenpairs of a small problem Σ f_j(ν) F_j y = 0 that continue given ones.

The problem is a projection, and comes in two forms. The `symmetric` one gives values with twice the
digits of the vectors, but it is indefinite, and has stray roots in a wide subspace. So the `stable`
one first narrows the subspace to a vector for each pair.
"""

from typing import Protocol

import numpy as np

from rse_solver.linalg.dense import mixed
from rse_solver.linalg.matching import partners
from rse_solver.support.arrays import Array

_MOST_STEPS = 6  # each about squares the error
_SETTLED = 1e-6  # relative; after a step this small, the next would be lost in rounding
# A value that has just moved will move again in the next, wider subspace. So a step this small is
# the last too, if it is this share of the first.
_ROUGH = 1e-4
_SHARE_OF_FIRST = 0.1
_OFFSET = 1 + 1e-7j  # of a shift from its root, so that a degenerate pair stays two vectors
_COINCIDENT = 1e-6  # relative; closer values take a derivative for their divided difference
_LONGEST_STEP = 0.05  # relative; no approximation is so poor, so a longer step has lost its root


class Weights(Protocol):
    def factors(self, nu: Array) -> Array:
        """f_j(ν): shape (terms, values)."""

    def slopes(self, nu: Array) -> Array:
        """ν f_j'(ν), likewise."""


def pairs(
    problem: Weights, stable: Array | None, symmetric: Array, nu: Array, y: Array
) -> tuple[Array, Array]:
    """By inverse iteration, with all pairs kept apart after each step.

    Without a `stable` form, y spans the whole subspace already.
    """
    y = y + 0j
    moving = np.ones(nu.size, bool)
    first = None
    for _ in range(_MOST_STEPS):
        if stable is not None:
            y[:, moving] = inverse_iteration(problem, stable, nu[moving], y[:, moving])
        y /= np.linalg.norm(y, axis=0)
        roots, combinations = _separated(problem, y.T @ symmetric @ y, nu)
        y = y @ combinations
        step = abs(roots / nu - 1)
        nu = nu + (roots - nu) * _LONGEST_STEP / np.maximum(step, _LONGEST_STEP)
        first = step if first is None else first
        moving = step > np.maximum(_SETTLED, np.minimum(_SHARE_OF_FIRST * first, _ROUGH))
        if not moving.any():
            break
    return nu, y / np.linalg.norm(y, axis=0)


def inverse_iteration(problem: Weights, terms: Array, nu: Array, y: Array) -> Array:
    """Return F(ν)⁻¹ F'(ν) y up to a factor, with a ν for each column."""
    shifts = nu * _OFFSET
    right = np.einsum("jm,jnm->mn", problem.slopes(shifts), terms @ y)
    systems = mixed(problem.factors(shifts).T, terms)
    return np.linalg.solve(systems, right[..., None])[..., 0].T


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
