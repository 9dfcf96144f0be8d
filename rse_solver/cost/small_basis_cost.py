"""The cost of a block's small basis with each `SmallBasisMethod`, and the choice among them.

F(k) is the matrix of the eigenproblem, and Ṽ is the perturbation (docs/beyond.md, "Two levels").

Results depend on the chosen method within their error estimates. So a change to any constant that
enters an estimated time, here or in `operator_cost`, can change the last digits of a result.
"""

import math
from dataclasses import replace

from rse_solver.cost import operator_cost
from rse_solver.cost.operator_cost import COMPLEX_BYTES, REAL_BYTES, SECONDS_PER_FLOP, Cost
from rse_solver.operators.problem import Problem, Window
from rse_solver.operators.statics import boundary_factory
from rse_solver.operators.substrate import resolution
from rse_solver.requirements import weyl
from rse_solver.requirements.resolution import Requirements
from rse_solver.requirements.search_regions import MAX_DRIFT, MIN_K_FRACTION
from rse_solver.two_level.bases import Bases, SmallBasisMethod

# With up to this many states every method is quick, so the simplest one is used.
_NEGLIGIBLE_SIZE = 150
# The simplest method is used unless another method is this many times quicker.
_MIN_SPEEDUP = 1.5

_EIG_FLOPS = 40  # The eigenvectors of a real N × N matrix take this multiple of N³ flops.
_LOSSY_EIG_FACTOR = 2.5  # A lossy body has a complex matrix, which takes this many times longer.
# A diagonalisation holds this many complex matrices: the input, the left and right eigenvectors,
# and LAPACK's work space.
_EIG_COPIES = 5

# A small basis that is not diagonalised is LU-factorised, first at samples of k to find the modes,
# and then as a preconditioner. Assembling and factorising a complex N × N matrix takes this
# multiple of N³ flops.
LU_FLOPS = 4
# The search for modes takes this many samples, plus as many for each octave of its range.
_SAMPLES_PER_OCTAVE = 14
# An octave has the width 0.7 in ln k, and one preconditioner is assumed to serve a width MAX_DRIFT.
_PRECONDITIONERS_PER_OCTAVE = 0.7 / MAX_DRIFT
# A spectrum is assumed to need at most this many preconditioners.
_MAX_PRECONDITIONERS = 20
# Python's overhead for one dense factorisation.
_DENSE_SECONDS = 5e-4
# A block usually needs this many large bases, each of which factorises a dense small basis again.
_USUAL_BASES = 3.5

# A condensed small basis is factorised once for all large bases, but each use of it costs more.
_CONDENSED_SECONDS_PER_KMAX = 1.5e-4  # Python's overhead per factorisation and per unit of kmax.
_USES_PER_PRECONDITIONER = 12  # Each condensed preconditioner is applied about this many times.
_USE_SECONDS = 1.5e-3  # Python's overhead for applying a condensed preconditioner once.
_USE_FLOPS = 100  # The flops for one application, per state and per unit of the effective rank.
_VECTORS_PER_RANK = 2.5  # Ṽ is applied to this many vectors per unit of the effective rank.
_CONDENSED_WORK_COPIES = 8  # The work arrays take as much memory as this many factorisations.

# The field that a substrate reflects is represented by this many basis fields for each polynomial
# degree and each azimuthal order. The key is the dimension of the block.
_SUBSTRATE_FIELDS = {2: 7.5, 3: 3.3}
# The further images of a general substrate act on about this fraction of the boundary's nodes.
_CHARGE_PATTERNS_PER_NODE = 0.3


def quickest_method(bases: Bases, requirements: Requirements) -> SmallBasisMethod:
    """Return the method that is expected to take the least time for this small basis.

    The simplest method is preferred unless another is clearly quicker. The simplest method is the
    diagonalisation, or the dense factorisation if the perturbation depends on k.
    """
    problem = bases.problem
    methods = (
        list(SmallBasisMethod)
        if problem.resonator.has_quadratic_eigenproblem
        else [SmallBasisMethod.DENSE, SmallBasisMethod.CONDENSED]
    )
    size = operator_cost.state_count(problem, bases.kmax_small)
    if size <= _NEGLIGIBLE_SIZE or operator_cost.is_hopeless(problem):
        return methods[0]
    # Condensing drops the fields that are weak inside the body, but a plasmon depends on them.
    if problem.block.dimension == 1 or requirements.plasmons:
        methods.remove(SmallBasisMethod.CONDENSED)
    seconds = [estimate(replace(bases, method=method), requirements).seconds for method in methods]
    seconds[0] /= _MIN_SPEEDUP
    return methods[seconds.index(min(seconds))]


def estimate(bases: Bases, requirements: Requirements) -> Cost:
    """Return the cost of the block's small basis, if it is solved by `bases.method`."""
    problem = bases.small_problem
    if bases.method is SmallBasisMethod.DIAGONALISED:
        return _diagonalised_cost(problem)
    samples = _SAMPLES_PER_OCTAVE + _SAMPLES_PER_OCTAVE * _width_in_octaves(requirements.window)
    if not requirements.search_region:
        samples = 0
    method_cost = _dense_cost if bases.method is SmallBasisMethod.DENSE else _condensed_cost
    return method_cost(problem, samples, preconditioner_count(problem, requirements))


def preconditioner_count(problem: Problem, requirements: Requirements) -> float:
    """Return at about how many wave numbers F(k) is factorised to serve as a preconditioner."""
    across_range = 1 + _PRECONDITIONERS_PER_OCTAVE * _width_in_octaves(requirements.window)
    if requirements.spectrum:
        return min(across_range, requirements.spectrum.k.size, _MAX_PRECONDITIONERS)
    return min(across_range, 1 + weyl.mode_count(problem, requirements, MAX_DRIFT))


def auxiliary_count(problem: Problem) -> float:
    """Return about how many auxiliary unknowns the block has besides its resonant states.

    They are the surface charges of a dispersive body, and an amplitude and a moment for each basis
    field of a substrate.
    """
    charges = boundary_factory.node_count(problem) if problem.resonator.dispersive_materials else 0
    return charges + 2 * substrate_field_count(problem)


def substrate_field_count(problem: Problem) -> float:
    """Return about how many basis fields represent a substrate's reflection, or 0 without one."""
    if not problem.resonator.substrate:
        return 0
    degree = resolution.polynomial_degree(problem)
    orders = 1 if problem.scene.axisymmetric else degree / len(problem.scene.mirror_images)
    count = _SUBSTRATE_FIELDS[problem.block.dimension] * degree * orders
    if problem.resonator.has_general_substrate:
        count += _CHARGE_PATTERNS_PER_NODE * boundary_factory.node_count(problem)
    return count


def _width_in_octaves(window: Window) -> float:
    """Return the width of a window in octaves. A window from k = 0 starts where the search does."""
    return math.log2(window.high / max(window.low, MIN_K_FRACTION * window.high))


def _diagonalised_cost(problem: Problem) -> Cost:
    """Return the cost of building the problem's matrix and finding all its eigenvectors."""
    size = operator_cost.state_count(problem, problem.kmax)
    flops = _EIG_FLOPS * size**3 * (1 if problem.resonator.lossless else _LOSSY_EIG_FACTOR)
    algebra = Cost(_EIG_COPIES * COMPLEX_BYTES * size**2, SECONDS_PER_FLOP * flops)
    return algebra + operator_cost.products(problem, size)


def _dense_cost(problem: Problem, samples: float, preconditioners: float) -> Cost:
    """Return the cost of building the dense F(k) of a small basis, and of its LU factorisations.

    `samples` factorisations serve the search for modes, and `preconditioners` factorisations are
    needed for each large basis. The time covers all the large bases of the block.
    """
    size = operator_cost.state_count(problem, problem.kmax)
    unknowns = size + auxiliary_count(problem)
    matrices = operator_cost.part_count(problem) + preconditioners + 1
    seconds_per_factorisation = _DENSE_SECONDS + SECONDS_PER_FLOP * LU_FLOPS * unknowns**3
    seconds = (samples + _USUAL_BASES * preconditioners) * seconds_per_factorisation
    algebra = Cost(COMPLEX_BYTES * unknowns**2 * matrices, seconds)
    return algebra + operator_cost.products(problem, size)


def _condensed_cost(problem: Problem, samples: float, preconditioners: float) -> Cost:
    """Return the cost of building, factorising and applying F(k) of a condensed small basis.

    Only a matrix with the size of the body's effective rank, plus any auxiliary unknowns, is
    factorised. `samples` factorisations serve the search for modes, and `preconditioners`
    factorisations serve all the large bases of the block.
    """
    size = operator_cost.state_count(problem, problem.kmax)
    rank = weyl.effective_rank(problem, problem.kmax)
    auxiliary = auxiliary_count(problem)
    flops = 2 * LU_FLOPS * (size * rank**2 + (rank + auxiliary) ** 3)
    seconds_per_factorisation = (
        _CONDENSED_SECONDS_PER_KMAX * problem.kmax + SECONDS_PER_FLOP * flops
    )
    seconds_per_use = _USE_SECONDS + SECONDS_PER_FLOP * _USE_FLOPS * size * rank
    seconds = (samples + preconditioners) * seconds_per_factorisation
    seconds += _USES_PER_PRECONDITIONER * preconditioners * seconds_per_use
    entries = size * (rank + problem.kmax) + 2 * (rank + auxiliary) ** 2
    algebra = Cost(REAL_BYTES * entries * (preconditioners + _CONDENSED_WORK_COPIES), seconds)
    return algebra + operator_cost.products(problem, _VECTORS_PER_RANK * rank + auxiliary)
