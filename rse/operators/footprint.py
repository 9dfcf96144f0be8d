"""The memory and time that the operators will take, estimated before any of them is built.

The factors count arrays and passes over them, and were then rounded to measurements on one core;
`python -m benchmarks.calibrate cost` compares them again. They are fixed, so that a limit on the
estimated time stops a run at the same basis on every machine.
"""

import math
from dataclasses import dataclass

from rse.basis import counting, roots
from rse.basis.basis_sphere import BYTES_PER_ENTRY
from rse.operators.problem import Problem
from rse.operators.statics import boundary as boundaries

FLOP = 2.5e-11  # seconds, in a product of matrices
REAL = 8  # bytes

_ABSURD_KMAX = 1e6  # far past any memory, and on the way to overflow
ABSURD_SIZE = 1e7  # states; too many already, and their surface charges are slow to count
_OVERHEAD = 0.02  # seconds that Python takes for even the smallest block
_LOSSY_MEMORY = 1.8  # complex matrices, beside tables that stay real
_LOSSY_TIME = 3

_GRID_POINTS = {1: 1, 2: 1.5, 3: 11}  # by dimension d, over kmax^d
_GRID_BYTES = 400  # for each point: its weights, and the fields of a few columns
_GRID_FLOPS = 24  # for each point, radial function and column

_TRACES = {1: 1.2, 2: 1.2, 3: 3.2}  # by dimension: copies of the table (functions, nodes)
_TRACE_FLOPS = 200  # to evaluate one entry of that
_LAYER_COPIES = 4  # matrices (nodes, nodes) for each mirror image: two layers, in two meshes
_SYSTEM_COPIES = 8  # and those of the system of equations
_KERNEL_FLOPS = 400  # to evaluate one entry of a layer potential

# Each graded region and each node of a crystal adds an interior, with tables of its own.
_TRANSFORMS_PER_INTERIOR = 1.5
_TRACES_PER_INTERIOR = 4
_SYSTEMS_PER_INTERIOR = 5
_INTERIOR_OVERHEAD = 1e-3  # seconds, over kmax


@dataclass(frozen=True)
class Cost:
    memory: float = 0.0  # bytes
    seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.memory + other.memory, self.seconds + other.seconds)

    def __mul__(self, share: float) -> "Cost":
        return Cost(share * self.memory, share * self.seconds) if share else Cost()


def absurd(problem: Problem) -> Cost | None:
    """A lower bound, if the basis is so large that a better estimate would overflow."""
    if problem.kmax <= _ABSURD_KMAX:
        return None
    return Cost(REAL * min(problem.kmax, 1e100) ** 2, math.inf)


def total(problem: Problem, lossless_cost: Cost) -> Cost:
    """With loss, if there is any, and with the finding of the sphere's roots."""
    top = problem.block.l or roots.highest_l(problem.basis_eps, problem.kmax)
    finding = Cost(BYTES_PER_ENTRY * problem.kmax * (top + 3), _OVERHEAD)
    if problem.resonator.lossless and problem.resonator.quadratic:
        return lossless_cost + finding
    return Cost(_LOSSY_MEMORY * lossless_cost.memory, _LOSSY_TIME * lossless_cost.seconds) + finding


def states_below(problem: Problem, kmax: float) -> float:
    """How many of the basis's resonant states have |nk| < kmax."""
    return counting.resonant_states(problem.block, problem.basis_eps, min(kmax, problem.kmax))


def _interiors(problem: Problem) -> int:
    return len(problem.resonator.nodes) + len(problem.resonator.graded)


F = dict(
    over=2e-3,
    overK=1.5e-4,
    series=2e-8,
    grid=24,
    trace=150,
    col=4,
    lu=1,
    mesh=2.5e-7,
    mesh3=4e-8,
    root=1.5e-5,
    inter=1.5,
    graded=1,
)


def tables(problem: Problem) -> Cost:
    """The sphere's roots, and the mesh of the interfaces."""
    dimension = problem.block.dimension
    top = min(roots.highest_l(problem.basis_eps, problem.kmax), 64 if dimension == 1 else math.inf)
    count = top * problem.kmax / 3
    total = Cost(
        BYTES_PER_ENTRY * problem.kmax * (top + 3) * 3, F["root"] * count * (1 + problem.kmax / 600)
    )
    if dimension == 1 or states_below(problem, problem.kmax) > ABSURD_SIZE:
        return total
    meshes = 1 + len(problem.resonator.nodes) + problem.scene.on_substrate
    nodes = boundaries.node_count(problem)
    pairs = nodes * (nodes + 200) * len(problem.scene.images) * meshes
    return total + Cost(
        (100 if dimension == 2 else 16) * pairs, F["mesh" if dimension == 2 else "mesh3"] * pairs
    )


def products(problem: Problem, size: float, columns: float) -> Cost:
    """Of setting up Ṽ with surface statics, and applying it to this many real columns."""
    resonator = problem.resonator
    dimension = problem.block.dimension
    kmax = problem.kmax
    interiors = _interiors(problem)
    parts = len(resonator.parts) if resonator.dispersive else 1
    count = parts + F["inter"] * interiors
    if resonator.graded:  # a column for each of its static modes
        columns += F["graded"] * counting.static_modes(problem.block, kmax)
    grid = _GRID_POINTS[dimension] * (kmax + 10) ** dimension / len(problem.scene.images)
    grid *= 1 if interiors or resonator.substrate else 0.65**dimension
    seconds = (
        count
        * (F["over"] + F["overK"] * kmax / (4 if dimension == 1 else 1))
        * (1 + 2 * (not resonator.quadratic))
        + F["series"] * size * kmax
    )
    seconds += count * FLOP * F["grid"] * columns * grid * (kmax + 30)
    memory = 4 * REAL * size * kmax / 2 + count * _GRID_BYTES * grid
    if size > ABSURD_SIZE:
        return Cost(memory, seconds)
    nodes = boundaries.node_count(problem)
    copies = (2 if dimension == 3 else 1) + _TRACES_PER_INTERIOR * interiors
    traces = copies * size * nodes
    seconds += FLOP * (
        traces * (F["trace"] + F["col"] * columns * parts**0.5)
        + F["lu"] * (1 + 8 * interiors) * nodes**2 * (nodes + 1000)
    )
    memory += REAL * (
        traces * (1.5 if columns >= size else 1)
        + nodes**2 * (4 + _SYSTEMS_PER_INTERIOR * interiors)
    )
    return Cost(memory, seconds)


def transform(problem: Problem, size: float, columns: float) -> Cost:
    """Of applying V to this many columns without a matrix."""
    dimension = problem.block.dimension
    grid = _GRID_POINTS[dimension] * problem.kmax**dimension / len(problem.scene.images)
    radial_tables = 3 * REAL * size * problem.kmax
    count = 1 + _TRANSFORMS_PER_INTERIOR * _interiors(problem)
    if problem.resonator.graded:  # a column for each of its static modes
        columns += counting.static_modes(problem.block, problem.kmax)
    seconds = FLOP * _GRID_FLOPS * columns * grid * problem.kmax
    return Cost(count * radial_tables + _GRID_BYTES * grid, count * seconds)


def surface_statics(problem: Problem, size: float, columns: float) -> Cost:
    """Of solving for the surface charges of this many columns."""
    if problem.static != "surface" or size > ABSURD_SIZE:
        return Cost()
    nodes = boundaries.node_count(problem)
    interiors = _interiors(problem)
    copies = _TRACES[problem.block.dimension] + _TRACES_PER_INTERIOR * interiors
    if columns >= size:  # a whole matrix holds all the potentials, and their charges, at once
        copies += 2
    traces = copies * size * nodes
    meshes = 1 + len(problem.resonator.nodes) + problem.scene.on_substrate
    layers = _LAYER_COPIES * len(problem.scene.images) * meshes
    kernels = nodes**2 * (layers + _SYSTEM_COPIES + _SYSTEMS_PER_INTERIOR * interiors)
    flops = traces * (3 * columns + _TRACE_FLOPS) + _KERNEL_FLOPS * kernels
    return Cost(
        REAL * (traces + kernels), FLOP * flops + _INTERIOR_OVERHEAD * interiors * problem.kmax
    )
