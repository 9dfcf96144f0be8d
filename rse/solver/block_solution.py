"""The modes of one block in one basis: found in the small basis, and refined in the large one."""

from dataclasses import dataclass, replace

import numpy as np

from rse.linalg import davidson
from rse.linalg.matching import partners
from rse.operators.problem import BasisSize, Problem, Window, trusted_reach
from rse.operators.propagator import normalised, to_kappa, to_nu
from rse.solver import line_width, two_level
from rse.solver.two_level import Bases, SmallBasis, TwoLevel
from rse.support.arrays import Array

LOWEST_Q = 0.1  # broader modes have no end
NARROW = 150  # above this Q, the energy balance gives Im κ better than the eigenvalue does
NEAR_WINDOW = 0.005  # relative; a mode this close to the window may yet move into it

_MAY_TURN_NARROW = 0.9  # of that Q; a larger basis may still carry such a mode across it

# The residual at which Davidson's method stops: well below tol, and below Im κ too, as a narrow
# line radiates with a tiny part of its field; but not below rounding.
_RESIDUAL_OF_TOL = 1 / 50
_RESIDUAL_OF_WIDTH = 5e-4
_LEAST_RESIDUAL = 1e-14


@dataclass(frozen=True)
class BlockSolution:
    """The modes in and about the window, in units of the basis radius."""

    k: Array  # the eigenvalues
    balanced: Array  # the same, but with Im κ of the narrow ones from the energy balance
    c: Array  # normalised, in columns
    residual: Array  # how far each κ may be from the eigenvalue of this basis
    size: BasisSize
    drift: float  # the largest relative move from the small basis, within the window
    too_broad: Array  # the modes in range that min_q hides, roughly


@dataclass(frozen=True)
class Start:
    """Modes of a smaller basis."""

    problem: Problem
    k: Array
    c: Array


def solve_block(bases: Bases, start: Start | None, window: Window, tol: float) -> BlockSolution:
    """Without a `start`, the modes start from the small basis."""
    small = two_level.small_basis(bases)
    too_broad = _too_broad(small, bases, window)
    chosen = small.near(window)
    if not chosen.size:
        none = np.empty(0, complex)
        return BlockSolution(none, none, np.empty((0, 0)), none.real, BasisSize(), 0.0, too_broad)

    pencil = TwoLevel(bases)
    if start:
        first_k = start.k
        first_a = pencil.embedded(start.problem.resonant_states(), start.c)
    else:
        first_k = small.k[chosen]
        first_a = pencil.embedded(small.basis, small.right[:, chosen])
    pairs = davidson.refine(
        pencil,
        to_nu(first_k),
        first_a,
        precondition=lambda nu, residual: pencil.precondition(nu, residual, without=chosen),
        unsettled=lambda pairs: _unsettled(pairs, window, tol),
        drift=two_level.DRIFT,
    )
    k = to_kappa(pairs.values)
    c = _normalised(pencil, k, pairs.vectors)

    balanced = k.copy()
    narrow = k.real > 2 * _MAY_TURN_NARROW * NARROW * abs(k.imag)
    if narrow.any():
        balanced.imag[narrow] = line_width.imaginary_parts(pencil.statics, k[narrow], c[:, narrow])
    moves = abs(small.k[partners(k, small.k)] / k - 1)
    drift = float(moves[window.holds(k)].max(initial=0))
    size = pencil.statics.size(pencil.statics.untruncated())
    return BlockSolution(k, balanced, c, pairs.residuals * abs(k), size, drift, too_broad)


def _too_broad(small: SmallBasis, bases: Bases, window: Window) -> Array:
    k = small.k
    resolved = abs(k) < trusted_reach(bases.kmax_small, bases.problem.basis_eps)
    hidden = replace(window, min_q=LOWEST_Q).holds(k) & ~window.holds(k)
    return k[resolved & hidden & (k.imag < 0)]


def _unsettled(pairs: davidson.Eigenpairs, window: Window, tol: float) -> Array:
    """Modes outside the window are worked on only as long as any inside it is."""
    k = to_kappa(pairs.values)
    allowed = np.clip(_RESIDUAL_OF_WIDTH * abs(k.imag / k), _LEAST_RESIDUAL, _RESIDUAL_OF_TOL * tol)
    unsettled = pairs.residuals > allowed
    return unsettled & np.any(unsettled & window.holds(k, NEAR_WINDOW * abs(k)))


def _normalised(pencil: TwoLevel, k: Array, a: Array) -> Array:
    """c, scaled so that each mode's term in the Green's function is like a basis state's."""
    c = pencil.propagator.t_inverse(a)
    slope_of_f = pencil.propagator.s(2 * c - pencil.propagator.field(k, c))
    return normalised(k, c, slope_of_f)
