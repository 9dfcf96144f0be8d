"""How `expand` finds a block's eigenvalues, and the memory and time that this takes."""

import math

from rse_solver.basis import counting
from rse_solver.linalg import arnoldi
from rse_solver.operators import footprint
from rse_solver.operators.footprint import FLOP, REAL, Cost
from rse_solver.operators.problem import Problem, Window
from rse_solver.operators.statics import finite_set

# Iterating pays in a block larger than this, if it is also several times larger than the number of
# eigenvalues in reach. Without min_q it drops broad modes, so then it waits for a larger gain.
_LARGE_WITH_MIN_Q = 200
_LARGE = 1000
_SPARSE = 5

# The width of a Krylov block: enough for BLAS, and few enough steps for Python.
_NARROWEST = 4
_NARROWEST_WITHOUT_AXIS = 12
_WIDEST = 64
_STEPS = 32

# Counts of arrays and of flops at the speed of a product, rounded as in `footprint`.
_DIAGONALISATION = 13  # flops over N³
_DIAGONALISATION_COPIES = 2.5  # of the matrix
_SPARE_VECTORS = 100  # of the Krylov space
_KRYLOV_COPIES = 3  # of those vectors, as their space grows
_ORTHOGONALISATION = 6  # flops for each entry of a pair of them: up to two passes
_HESSENBERG_COPIES = 7.5  # with its complex eigenvectors
_HESSENBERG = 60  # flops over its size cubed, as it is diagonalised several times
_M21_COPIES = 1.5  # a nested basis takes some of its columns
_M22_COPIES = {1: 3.5, 2: 1.1, 3: 1.1}  # by dimension; a sphere's is one closed form, made at once
_LOSSY_MEMORY = 1.8  # complex matrices, beside tables that stay real
_LOSSY_TIME = 3
_OVERLAP = 30  # flops for each entry and radial node


def iterates(size: float, expected: float, window: Window) -> bool:
    """Whether Arnoldi's method is used, instead of finding all eigenvalues."""
    large = size > (_LARGE_WITH_MIN_Q if window.min_q else _LARGE)
    return window.high < math.inf and large and _SPARSE * expected < size


def krylov_width(problem: Problem, window: Window, expected: float) -> int:
    """Without an axis, a block must also hold a multiplet of a symmetry that is not used."""
    least: float = _NARROWEST
    if problem.block.dimension == 3:
        multiplet = 2 * window.reach * problem.basis_index / len(problem.scene.images)
        least = max(multiplet, _NARROWEST_WITHOUT_AXIS)
    return int(min(max(expected / _STEPS, least), _WIDEST))


def estimate(problem: Problem, window: Window) -> Cost:
    if absurd := footprint.absurd(problem):
        return absurd
    need = _lossless(problem, window)
    if not problem.resonator.lossless:
        need = Cost(_LOSSY_MEMORY * need.memory, _LOSSY_TIME * need.seconds)
    return need + footprint.tables(problem)


def _lossless(problem: Problem, window: Window) -> Cost:
    n1 = footprint.states_below(problem, problem.kmax)
    in_reach = footprint.states_below(problem, window.reach * problem.basis_index)
    n2 = counting.static_modes(problem.block, problem.kmax_static)
    surface = problem.static == "surface"
    if not iterates(n1, in_reach, window):
        diagonalising = Cost(
            _DIAGONALISATION_COPIES * REAL * n1**2, FLOP * _DIAGONALISATION * n1**3
        )
        statics = footprint.products(problem, n1) if surface else Cost()
        return _matrices(problem, n1, n2, v11=True) + statics + diagonalising
    vectors = arnoldi.VECTORS_PER_VALUE * in_reach + _SPARE_VECTORS
    orthogonalising = Cost(
        _KRYLOV_COPIES * REAL * vectors * n1, FLOP * _ORTHOGONALISATION * n1 * vectors**2
    )
    hessenberg = Cost(_HESSENBERG_COPIES * REAL * vectors**2, FLOP * _HESSENBERG * vectors**3)
    if surface:
        products = footprint.products(problem, vectors)
    elif problem.block.dimension == 3:
        products = _matrices(problem, n1, n2, v11=False) + footprint.products(problem, vectors)
        products += Cost(0, FLOP * 8 * vectors * n1 * n2)
    else:
        products = _matrices(problem, n1, n2, v11=True) + Cost(0, FLOP * 4 * vectors * n1**2)
    return orthogonalising + hessenberg + products


def _matrices(problem: Problem, n1: float, n2: float, *, v11: bool) -> Cost:
    """M21, M22 and perhaps V11, and the elimination."""
    radii = problem.kmax if problem.block.dimension > 1 else 0
    entries = _M21_COPIES * n1 * n2 + _M22_COPIES[problem.block.dimension] * n2**2 + v11 * n1**2
    halved = finite_set.in_single_precision(problem, n2) and not v11  # V11 stays in double
    share = 0.5 if halved else 1
    return Cost(share * REAL * entries, share * FLOP * entries * (n2 + _OVERLAP * radii))
