"""The cost of setting up the perturbation Ṽ of one symmetry block, and of applying it to vectors.

Constants in a dict are indexed by the dimension of the block: 1 for concentric spheres, 2 for a
body with rotational symmetry, and 3 for any other body.
"""

from dataclasses import dataclass

from rse_solver.basis import counting, roots
from rse_solver.basis.basis_sphere import BYTES_PER_TABLE_ENTRY
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics import boundary_factory
from rse_solver.requirements import weyl

# The time for one floating-point operation within a product of matrices.
SECONDS_PER_FLOP = 2.5e-11
REAL_BYTES = 8
COMPLEX_BYTES = 16

# A basis with more states than this fits no machine, and even counting its boundary nodes is slow.
HOPELESS_SIZE = 1e7
# Beyond this cut-off, the count of the states could overflow.
_MAX_COUNTED_KMAX = 1e6

# The volume integrals are sums over a grid of _GRID_POINTS × (kmax + _SPARE_KMAX)^dimension points.
# Mirror planes and the coarser grid of a tapered basis reduce this number.
_GRID_POINTS = {1: 1, 2: 1.5, 3: 11}
_SPARE_KMAX = 10
# The flops for each grid point, each unit of kmax and each vector to which Ṽ is applied.
_GRID_FLOPS = {1: 24, 2: 42, 3: 14}
# The memory for one grid point, which holds its weights and the fields of a few vectors.
_GRID_BYTES = 600
# Python's overhead in setting up one volume operator has a fixed term, and a term per unit of kmax.
_SETUP_SECONDS = 2e-3
_SETUP_SECONDS_PER_KMAX = {1: 4e-5, 2: 3e-4, 3: 5e-4}
# The time to compute one term of the radial series of one state.
_SECONDS_PER_TERM = 1e-8

# The boundary integrals need the values of all states at all boundary nodes (their traces), and a
# dense system of equations between the nodes.
_TRACE_FLOPS = 180  # The flops to compute the value of one state at one node.
_TRACE_FLOPS_PER_VECTOR = 5  # The flops to use the value of one state at one node for one vector.
_SYSTEM_FLOPS = 1400  # The flops to compute one entry of the boundary system.
_SYSTEM_COPIES = 4  # The copies of the boundary system's real matrix during its factorisation.
# The memory and the time for the quadrature between one pair of boundary nodes.
_MESH_BYTES = {1: 0, 2: 120, 3: 16}
_MESH_SECONDS = 1e-7
# The further images of a layered, lossy or dispersive substrate cost about this many meshes.
_FURTHER_IMAGES = 3

# Each graded region, and each interpolation tensor of an anisotropic region, needs a correction for
# its volume charge, which is called an interior. One interior costs as much as these numbers of
# volume operators, tables of traces and boundary systems.
_OPERATORS_PER_INTERIOR = 1.1
_TRACES_PER_INTERIOR = 5
_SYSTEMS_PER_INTERIOR = 3
# The volume charge of a graded region is a series of static modes. Each of these modes costs as
# much as applying Ṽ to this many vectors.
_VECTORS_PER_GRADED_MODE = 0.5


@dataclass(frozen=True)
class Cost:
    """An amount of memory in bytes, and of time in seconds on one core."""

    memory: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.memory + other.memory, self.seconds + other.seconds)


def state_count(problem: Problem, kmax: float) -> float:
    """Return about how many resonant states of the problem's basis have |nk| < kmax.

    The count includes the mirror images. A `kmax` above the problem's cut-off adds no states.
    """
    return weyl.state_count(problem, min(kmax, _MAX_COUNTED_KMAX))


def is_hopeless(problem: Problem) -> bool:
    """Return whether the basis is so large that only `lower_bound` can be evaluated for it."""
    return problem.kmax > _MAX_COUNTED_KMAX or state_count(problem, problem.kmax) > HOPELESS_SIZE


def lower_bound(problem: Problem) -> Cost:
    """Return a rough lower bound on the cost of a basis for which `is_hopeless` is true.

    The bound is finite, so that a refusal can quote it.
    """
    size = max(state_count(problem, problem.kmax), HOPELESS_SIZE)
    series_terms = size * min(problem.kmax, _MAX_COUNTED_KMAX)
    return Cost(REAL_BYTES * series_terms, SECONDS_PER_FLOP * size**2)


def part_count(problem: Problem) -> int:
    """Return the number of spatial parts of the permittivity, each of which has its own matrix.

    Without dispersive materials, the whole body is one part. The terms of a substrate do not count.
    """
    return len(problem.resonator.spatial_parts) if problem.resonator.dispersive_materials else 1


def shared_tables(problem: Problem) -> Cost:
    """Return the cost of the sphere's roots and of the boundary mesh, which blocks can share.

    The result is zero for a hopelessly large basis, whose cost `lower_bound` gives alone.
    """
    if is_hopeless(problem):
        return Cost()
    l_max = problem.block.l or roots.highest_l(problem.basis_eps, problem.kmax)
    meshes = 1 + len(problem.resonator.tensor_parts) + problem.scene.on_substrate
    meshes += _FURTHER_IMAGES * problem.resonator.has_general_substrate
    node_pairs = _boundary_node_count(problem) ** 2 * len(problem.scene.mirror_images) * meshes
    root_memory = BYTES_PER_TABLE_ENTRY * problem.kmax * l_max
    mesh_memory = _MESH_BYTES[problem.block.dimension] * node_pairs
    return Cost(root_memory + mesh_memory, _MESH_SECONDS * node_pairs)


def products(problem: Problem, vector_count: float) -> Cost:
    """Return the cost of setting up Ṽ and of applying it to `vector_count` real vectors.

    The matrix Ṽ is not stored. Each product consists of volume integrals and boundary integrals.
    """
    if problem.resonator.graded_regions:
        static_mode_count = counting.static_mode_count(problem.block, problem.kmax)
        vector_count += _VECTORS_PER_GRADED_MODE * static_mode_count
    return _volume_integrals(problem, vector_count) + _boundary_integrals(problem, vector_count)


def _volume_integrals(problem: Problem, vector_count: float) -> Cost:
    """Return the cost of the overlap integrals of `vector_count` fields with all the states.

    Each field is evaluated on the quadrature grid, and is then projected onto the states.
    """
    dimension = problem.block.dimension
    kmax = problem.kmax + _SPARE_KMAX
    series_terms = state_count(problem, problem.kmax) * kmax
    operators = part_count(problem) + _OPERATORS_PER_INTERIOR * _interior_count(problem)
    points = _GRID_POINTS[dimension] * (problem.grid_fraction * kmax) ** dimension
    points /= len(problem.scene.mirror_images)
    setup_seconds = _SETUP_SECONDS + _SETUP_SECONDS_PER_KMAX[dimension] * kmax
    grid_seconds = SECONDS_PER_FLOP * _GRID_FLOPS[dimension] * vector_count * points * kmax
    seconds = operators * (setup_seconds + grid_seconds) + _SECONDS_PER_TERM * series_terms
    return Cost(REAL_BYTES * series_terms + operators * _GRID_BYTES * points, seconds)


def _boundary_integrals(problem: Problem, vector_count: float) -> Cost:
    """Return the cost of finding the surface charges that `vector_count` fields induce."""
    nodes = _boundary_node_count(problem)
    interiors = _interior_count(problem)
    traces = state_count(problem, problem.kmax) * nodes * (1 + _TRACES_PER_INTERIOR * interiors)
    system_entries = nodes**2 * (1 + _SYSTEMS_PER_INTERIOR * interiors)
    flops = traces * (_TRACE_FLOPS + _TRACE_FLOPS_PER_VECTOR * vector_count)
    flops += system_entries * (_SYSTEM_FLOPS + nodes)
    trace_copies = 2 if problem.block.dimension == 3 else 1
    memory = REAL_BYTES * (trace_copies * traces + _SYSTEM_COPIES * system_entries)
    return Cost(memory, SECONDS_PER_FLOP * flops)


def _interior_count(problem: Problem) -> int:
    """Return the number of graded regions plus the number of interpolation tensors."""
    return len(problem.resonator.tensor_parts) + len(problem.resonator.graded_regions)


def _boundary_node_count(problem: Problem) -> int:
    """Return the number of mesh nodes on the interfaces, or 0 without surface statics."""
    return boundary_factory.node_count(problem) if problem.static == "surface" else 0
