"""The memory and time of one block in one basis, estimated before any of it is computed.

As in `operators.footprint`, the factors are fixed, rounded measurements on one core.
"""

import math

from rse.operators import footprint
from rse.operators.footprint import FLOP, Cost
from rse.operators.problem import Problem, Window
from rse.operators.statics import boundary
from rse.operators.substrate import reflection
from rse.solver.two_level import DRIFT, Bases

_SMALL_BYTES = 85  # over N²: the matrix, both sets of eigenvectors, and LAPACK's work space
_SMALL_FLOPS = 30  # over N³

_WEYL = {2: 1 / (2 * math.pi), 3: 1 / (3 * math.pi**2)}
_AT_SURFACE = {2: 0.5, 3: 0.1}
_FEWEST_MODES = 3
_STATES_PER_MODE = 2.5  # a mode has a mirror image, and some states are leaky
_PRODUCTS_PER_MODE = 12  # with Ṽ, in Davidson's method
_SUBSPACE_BYTES = 800  # for each function and mode: four vectors, their three terms, and copies
_ORTHOGONALISING = 5000  # flops, for each function and pair of modes
_PROJECTED_PROBLEM = 2e5  # flops, over the cube of the modes

_LU_FLOPS = 6  # over N³: a complex factorisation for the charges of a mode, and one to refine it
_MOST_INVERSES = 60  # neighbouring modes share one

_FIELDS_PER_DEGREE = 3.5  # of a substrate's reflection, for each m
_SOURCE_COPIES = 6  # of their overlaps with the states

_RECURRENCE = 7e-9  # seconds, for one value in one step of a Bessel recurrence
_TABLE_BYTES = 150  # for each value
_RADII_PER_LAYER = 5


def estimate(bases: Bases, window: Window) -> Cost:
    problem = bases.problem
    if absurd := footprint.absurd(problem):
        return absurd
    size = footprint.states_below(problem, problem.kmax)
    small = footprint.states_below(problem, bases.kmax_small)
    modes = _expected_modes(problem, window)
    products = _PRODUCTS_PER_MODE * modes
    subspace_flops = modes**2 * (_ORTHOGONALISING * size + _PROJECTED_PROBLEM * modes)
    lossless = (
        Cost(_SMALL_BYTES * small**2, FLOP * _SMALL_FLOPS * small**3)
        + Cost(_SUBSPACE_BYTES * size * modes, FLOP * subspace_flops)
        + footprint.surface_statics(problem, size, products)
        + footprint.transform(problem, size, products)
    )
    whole = footprint.total(problem, lossless) + _radial_table(problem)
    return whole if problem.resonator.quadratic else whole + _further(problem, size, small, modes)


def felt_states(problem: Problem, kmax: float) -> float:
    """By Weyl's law: the fields within the body up to this wave number, and more at its surface."""
    scene = problem.scene
    dimension = problem.block.dimension
    content, surface = scene.matter
    felt = _WEYL[dimension] * content * kmax**dimension
    felt += _AT_SURFACE[dimension] * surface * kmax ** (dimension - 1)
    felt /= len(scene.images) * (2 if problem.block.polarization else 1)
    return min(felt, footprint.states_below(problem, kmax))


def gains_by_condensing(bases: Bases, band: Window) -> bool:
    import os
    if bases.problem.block.dimension == 1:
        return False
    if os.environ.get("COND"): return os.environ["COND"] == "1"
    small = footprint.states_below(bases.problem, bases.kmax_small)
    return small > 700 and felt_states(bases.problem, bases.kmax_small) < 0.35 * small


def _further(problem: Problem, size: float, small: float, modes: float) -> Cost:
    """Beyond the cost of loss: the matrices of the further unknowns, and inverses for each mode."""
    if size > footprint.ABSURD_SIZE:
        return Cost()
    resonator = problem.resonator
    parts = len(resonator.parts) if resonator.dispersive else 1
    fields = _reflected_fields(problem) if resonator.substrate else 0
    unknowns = 2 * fields + (boundary.node_count(problem) if resonator.dispersive else 0)
    inverses = min(modes, _MOST_INVERSES)
    entries = unknowns**2 + (small + unknowns) ** 2 * bool(small)
    entries_in_all = entries * (parts + 2 * inverses) + _SOURCE_COPIES * parts * size * fields
    return Cost(footprint.REAL * entries_in_all, FLOP * _LU_FLOPS * inverses * entries**1.5)


def _reflected_fields(problem: Problem) -> float:
    per_m = _FIELDS_PER_DEGREE * (degree := reflection.degree(problem))
    return per_m if problem.scene.axisymmetric else per_m * degree / len(problem.scene.images)


def _expected_modes(problem: Problem, window: Window) -> float:
    """By Weyl's law, a body has fewer modes than the basis sphere as it holds less matter."""
    below = footprint.states_below(problem, problem.basis_index * (1 - DRIFT) * window.low)
    above = footprint.states_below(problem, problem.basis_index * (1 + DRIFT) * window.high)
    eps = problem.resonator.eps_near(window.high)
    relative_eps = abs(eps[problem.scene.sampled_regions] / problem.basis_eps)
    density = float((relative_eps ** (problem.block.dimension / 2)).mean())
    return _FEWEST_MODES + density * (above - below) / _STATES_PER_MODE


def _radial_table(problem: Problem) -> Cost:
    """A sphere's block has so few states that tabulating them takes most of its time."""
    if problem.block.dimension > 1:
        return Cost()
    radii = problem.kmax / 2 + _RADII_PER_LAYER * len(problem.resonator.bodies)
    values = problem.kmax / math.pi * radii
    return Cost(_TABLE_BYTES * values, _RECURRENCE * values * problem.kmax)
