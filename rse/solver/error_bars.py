"""The errors of a block's modes, from their partners in the two bases before the last.

See docs/beyond.md, "Error bars", and `convergence` for the command that checks the margins.
"""

from dataclasses import dataclass, replace

import numpy as np

from rse.linalg.matching import partners
from rse.operators.problem import Problem
from rse.operators.substrate import reflection
from rse.solver.block_solution import NARROW, NEAR_WINDOW, BlockSolution
from rse.solver.convergence import FEWEST_BASES, remaining_error, remaining_error_on_stairs
from rse.solver.demand import INTERPOLATION_MARGIN
from rse.solver.scope import Scope
from rse.support.arrays import TINY, Array

_Q_TOL = 100  # the error of Q is aimed at this many times tol
_HIGHEST_Q = 1e9  # the basis does not grow for the sake of a Q beyond this

# A mode can stand still by chance. So its relative error is at least this share of the typical one
# of its neighbours, which are weighted by a Gaussian of this width in ln κ.
_SHARE_OF_TYPICAL = 0.8
_NEIGHBOURHOOD = 0.25
_LEAST_ERROR = 1e-10  # relative: that of the overlap integrals at their best

# All the modes of a block can stand still together. But the share of a mode in the tapered states,
# which is about the shift that the taper supplies, cannot vanish by chance. Up to this much of it
# remains as an error behind edges.
_SHARE_OF_TAIL = 0.1
_WITHIN_TOL = 0.99

# Im κ can stand still too. Its error is at least this share of that of κ or, for a narrow line,
# as large relative to Im κ as _Q_TOL times that of κ, up to a bound.
_LEAST_IM_SHARE = 1 / 4
_MOST_NARROW_FLOOR = 2e-3
# The energy balance is linear in the vector's error, which is about the root of the residual.
_BALANCE_SHARE = 0.1


@dataclass(frozen=True)
class Estimate:
    """The modes of a block's last basis, with absolute errors."""

    k: Array
    error: Array
    im_error: Array
    relevant: Array  # in the window, or within their error of it

    def meets(self, tol: float) -> bool:
        return bool(np.all((self.error <= tol * abs(self.k))[self.relevant]))

    def meets_q(self, tol: float) -> bool:
        loss = abs(self.k.imag)
        good = (self.im_error <= _Q_TOL * tol * loss) | (self.k.real > 2 * _HIGHEST_Q * loss)
        return bool(good[self.relevant].all())


def estimate(results: list[BlockSolution], scope: Scope, *, plasmons: bool) -> Estimate:
    dimension = scope.resonator.scene.dimension
    window = scope.window
    k = results[-1].k
    if len(results) < FEWEST_BASES or not k.size:
        return Estimate(k, abs(k), abs(k), np.ones(k.size, bool))
    narrow = k.real > 2 * NARROW * abs(k.imag)
    history = []
    for result in results[-FEWEST_BASES - 1 :]:
        rows = partners(k, result.k)
        history.append(np.where(narrow, result.balanced[rows], result.k[rows]))
    k = history[-1]
    changes = np.diff(history, axis=0)
    older, newer = changes[-2:]

    if plasmons and dimension > 1:
        own = remaining_error_on_stairs(dimension, abs(changes)) / abs(k)
    else:
        own = remaining_error(dimension, newer=abs(newer), older=abs(older)) / abs(k)
    relative = np.maximum(own, _SHARE_OF_TYPICAL * _typical(own, k, scope)) + _LEAST_ERROR
    in_balance = narrow * _BALANCE_SHARE * np.sqrt(results[-1].residual / abs(k)) * abs(k.imag)
    error = relative * abs(k) + results[-1].residual + in_balance

    narrow_floor = np.minimum(_Q_TOL * error / abs(k), _MOST_NARROW_FLOOR) * abs(k.imag)
    im_error = remaining_error(dimension, newer=abs(newer.imag), older=abs(older.imag))
    im_error += np.where(narrow, narrow_floor + in_balance, _LEAST_IM_SHARE * error)
    return Estimate(k, error, im_error, window.holds(k, np.minimum(error, NEAR_WINDOW * abs(k))))


def widened(estimate: Estimate, latest: BlockSolution, problem: Problem, tol: float) -> Estimate:
    """By floors for which no basis grows. Most are often too high, so they end at tol."""
    resonator = problem.resonator
    rough = _SHARE_OF_TAIL * latest.tail * (not resonator.scene.spherical)
    if resonator.substrate:  # a sphere has next to no tail, but its reflection can stand still
        rough = np.maximum(rough, reflection.least_error(problem))
    floor = np.minimum(rough, _WITHIN_TOL * tol)
    floor = np.maximum(floor, INTERPOLATION_MARGIN * resonator.interpolation_error)
    return replace(estimate, error=np.maximum(estimate.error, floor * abs(estimate.k)))


def _typical(errors: Array, k: Array, scope: Scope) -> Array:
    """Their root mean square about each mode, over those that have to converge."""
    weights = np.exp(-((np.log(abs(k[:, None] / k)) / _NEIGHBOURHOOD) ** 2))
    weights *= scope.window.holds(k, NEAR_WINDOW * abs(k)) & ~scope.crowded(k)
    return np.sqrt(weights @ errors**2 / (weights.sum(axis=1) + TINY))
