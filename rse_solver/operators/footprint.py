"""The memory and time that the operators will take, estimated before any of them is built.

Each term counts passes over an array, or products. Its factor was then fitted to the benchmark's
rows on one core; `python -m benchmarks.run` compares them again. The factors are fixed, so that a
limit on the estimated time stops a run at the same basis on every machine.
"""

import math
from dataclasses import dataclass

from rse_solver.basis import counting, roots
from rse_solver.basis.basis_sphere import BYTES_PER_ENTRY
from rse_solver.basis.channels import DEGREES_TOGETHER
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics import boundary

FLOP = 2.5e-11  # seconds, in a product of matrices
REAL = 8  # bytes

_ABSURD_KMAX = 1e6  # far past any memory, and on the way to overflow
ABSURD_SIZE = 1e7  # states; too many already, and their surface charges are slow to count

# Seconds of Python: for each operator, and for each unit of kmax, by a block's dimension.
_PER_OPERATOR = 2e-3
_PER_KMAX = {1: 4e-5, 2: 3e-4, 3: 5e-4}
_PER_ROOT = 3e-5  # seconds
_PER_TERM = 1e-8  # seconds, for a function and a unit of kmax in its series

_GRID_POINTS = {1: 1, 2: 1.5, 3: 11}  # by dimension d, over kmax^d
_SPARE_KMAX = 10  # a Gauss rule's margin
_GRID_FLOPS = {1: 24, 2: 42, 3: 14}  # for each point, unit of kmax and column
_GRID_BYTES = 600  # for each point: its weights, and the fields of a few columns
_SERIES_BYTES = 8  # for a function and a unit of kmax

_TRACE_FLOPS = 180  # to make an entry of the table (functions, nodes)
_TRACE_COLUMN_FLOPS = 5  # and to use it for a column
_TRACE_BYTES = {1: 8, 2: 8, 3: 16}
_SYSTEM_FLOPS = 1400  # for each entry of the boundary's matrix, besides its factorisation
_SYSTEM_BYTES = 32
_PER_PAIR = {2: 2.2e-7, 3: 5e-8}  # seconds, for each pair of nodes in a mesh
_PAIR_BYTES = {2: 120, 3: 16}
_NEAR_NODES = 200  # the fine rules cost as much as this many more

# Each graded region and each node of a crystal adds an interior, with tables of its own.
_OPERATORS_PER_INTERIOR = 1.1
_TRACES_PER_INTERIOR = 5
_SYSTEMS_PER_INTERIOR = 3
_GRADED_COLUMNS = 0.5  # a graded one costs as much as so many, for each of its static modes


@dataclass(frozen=True)
class Cost:
    memory: float = 0.0  # bytes
    seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.memory + other.memory, self.seconds + other.seconds)


def absurd(problem: Problem) -> Cost | None:
    """A lower bound, if the basis is so large that a better estimate would overflow."""
    if problem.kmax <= _ABSURD_KMAX:
        return None
    return Cost(REAL * min(problem.kmax, 1e100) ** 2, math.inf)


def states_below(problem: Problem, kmax: float) -> float:
    """How many of the basis's resonant states have |nk| < kmax."""
    return counting.resonant_states(problem.block, problem.basis_eps, min(kmax, problem.kmax))


def parts(problem: Problem) -> int:
    """The matrices that make up Ṽ."""
    return len(problem.resonator.parts) if problem.resonator.dispersive else 1


def _interiors(problem: Problem) -> int:
    return len(problem.resonator.nodes) + len(problem.resonator.graded)


def _nodes(problem: Problem) -> int:
    too_many = states_below(problem, problem.kmax) > ABSURD_SIZE
    return 0 if too_many or problem.static != "surface" else boundary.node_count(problem)


def tables(problem: Problem) -> Cost:
    """What the blocks share: the sphere's roots, and the mesh of the interfaces."""
    dimension = problem.block.dimension
    top = problem.block.l or roots.highest_l(problem.basis_eps, problem.kmax)
    degrees = DEGREES_TOGETHER if problem.block.l else top
    finding = Cost(
        BYTES_PER_ENTRY * problem.kmax * (top + 3),
        _PER_ROOT * min(degrees, problem.kmax) * problem.kmax / 3,
    )
    if dimension == 1:
        return finding
    meshes = 1 + len(problem.resonator.nodes) + problem.scene.on_substrate
    nodes = _nodes(problem)
    pairs = nodes * (nodes + _NEAR_NODES) * len(problem.scene.images) * meshes
    return finding + Cost(_PAIR_BYTES[dimension] * pairs, _PER_PAIR[dimension] * pairs)


def products(problem: Problem, columns: float) -> Cost:
    """Of setting up Ṽ without a matrix, and applying it to this many real columns."""
    if problem.resonator.graded:
        columns += _GRADED_COLUMNS * counting.static_modes(problem.block, problem.kmax)
    return _transform(problem, columns) + _surface_statics(problem, columns)


def _transform(problem: Problem, columns: float) -> Cost:
    dimension = problem.block.dimension
    kmax = problem.kmax + _SPARE_KMAX
    terms = states_below(problem, problem.kmax) * kmax
    count = parts(problem) + _OPERATORS_PER_INTERIOR * _interiors(problem)
    grid = _GRID_POINTS[dimension] * (problem.grid_share * kmax) ** dimension
    grid /= len(problem.scene.images)
    python = _PER_OPERATOR + _PER_KMAX[dimension] * kmax
    on_grid = FLOP * _GRID_FLOPS[dimension] * columns * grid * kmax
    seconds = count * (python + on_grid) + _PER_TERM * terms
    return Cost(_SERIES_BYTES * terms + count * _GRID_BYTES * grid, seconds)


def _surface_statics(problem: Problem, columns: float) -> Cost:
    nodes = _nodes(problem)
    interiors = _interiors(problem)
    traces = states_below(problem, problem.kmax) * nodes * (1 + _TRACES_PER_INTERIOR * interiors)
    systems = nodes**2 * (1 + _SYSTEMS_PER_INTERIOR * interiors)
    flops = traces * (_TRACE_FLOPS + _TRACE_COLUMN_FLOPS * columns)
    flops += systems * (_SYSTEM_FLOPS + nodes)
    memory = _TRACE_BYTES[problem.block.dimension] * traces + _SYSTEM_BYTES * systems
    return Cost(memory, FLOP * flops)
