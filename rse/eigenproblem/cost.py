"""What a block will take, estimated before any of it is computed.

The constants are rough measurements on one core. They are fixed, so that a limit on the
estimated time stops a run at the same basis on every machine.
"""

import math
from dataclasses import dataclass

from rse.basis import channels, sphere
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import Problem
from rse.statics import surface

_FLOP = 2.5e-11  # seconds, in a product of matrices
_RECURRENCE = 7e-9  # seconds, for one value in one step of a Bessel recurrence


@dataclass(frozen=True)
class Cost:
    memory: float  # bytes
    seconds: float

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.memory + other.memory, self.seconds + other.seconds)


def iterates(size: float, expected: float, window: Window) -> bool:
    """Whether the Krylov method is used, instead of finding all eigenvalues."""
    large = size > (200 if window.min_q else 1000)
    return window.high < float("inf") and large and 5 * expected < size


def krylov_width(problem: Problem, window: Window, expected: float) -> int:
    """Wide enough for BLAS, and for a multiplet of a symmetry that the blocks do not use."""
    multiplet = 2 * window.reach * problem.basis_eps**0.5 / len(problem.scene.images)
    least = max(multiplet, 8) if problem.block.dimension == 3 else 4
    return int(min(max(expected / 32, least), 64))


def estimate(problem: Problem, window: Window) -> Cost:
    top = problem.block.l or sphere.highest_l(problem.basis_eps, problem.kmax)
    if problem.kmax > 1e6:  # far past any memory, and on the way to overflow
        return Cost(8 * min(problem.kmax, 1e100) ** 2, float("inf"))
    roots = Cost(300 * problem.kmax * (top + 3), 0.02) + _radial_table(problem)
    main = _two_level(problem, window) if problem.accelerated else _one_level(problem, window)
    if problem.scene.lossless:
        return main + roots
    return Cost(1.8 * main.memory, 3 * main.seconds) + roots


def _radial_table(problem: Problem) -> Cost:
    """A sphere's block has so few states that tabulating them takes most of its time."""
    if not (problem.accelerated and problem.block.dimension == 1):
        return Cost(0, 0)
    states = problem.kmax / math.pi
    radii = problem.kmax / 2 + 5 * len(problem.scene.bodies)
    return Cost(150 * states * radii, _RECURRENCE * states * radii * problem.kmax)


def _states(problem: Problem, kmax: float) -> float:
    return channels.estimated_size(problem.block, problem.basis_eps, min(kmax, problem.kmax), 0)[0]


def _one_level(problem: Problem, window: Window) -> Cost:
    n1, n2 = channels.estimated_size(
        problem.block, problem.basis_eps, problem.kmax, problem.kmax_static
    )
    inside = _states(problem, window.reach * problem.basis_eps**0.5)
    radii = problem.kmax if problem.block.dimension > 1 else 0
    matrices = Cost(
        8 * (n1**2 + 2 * n1 * n2 + 2.3 * n2**2), _FLOP * (n1 + n2) ** 2 * (n2 + 30 * radii)
    )
    if not iterates(n1, inside, window):
        return matrices + _boundary(problem, n1, n1) + Cost(20 * n1**2, _FLOP * 13 * n1**3)
    steps = 2.5 * inside + 100
    krylov = Cost(24 * steps * n1 + 60 * steps**2, _FLOP * steps**2 * (6 * n1 + 60 * steps))
    if problem.static == "surface":
        return krylov + _boundary(problem, n1, steps) + _transform(problem, n1, steps)
    return krylov + matrices + Cost(4 * n1**2, _FLOP * 4 * steps * n1**2)


def _two_level(problem: Problem, window: Window) -> Cost:
    n, coarse = _states(problem, problem.kmax), _states(problem, problem.kmax_coarse)
    ends = (problem.basis_eps**0.5 * k for k in (0.97 * window.low, 1.03 * window.high))
    below, above = (_states(problem, end) for end in ends)
    # By Weyl's law, a body has fewer modes than the basis sphere as it holds less matter.
    density = abs(problem.scene.sampled_eps / problem.basis_eps) ** (problem.block.dimension / 2)
    modes = 3 + float(density.mean()) * (above - below) / 2.5
    small = Cost(85 * coarse**2, _FLOP * 30 * coarse**3)
    subspace = Cost(800 * n * modes, _FLOP * modes**2 * (5000 * n + 2e5 * modes))
    return small + subspace + _boundary(problem, n, 12 * modes) + _transform(problem, n, 12 * modes)


def _transform(problem: Problem, size: float, vectors: float) -> Cost:
    kmax, dimension = problem.kmax, problem.block.dimension
    grid = (1, 1.5, 11)[dimension - 1] * kmax**dimension / len(problem.scene.images)
    return Cost(24 * size * kmax + 400 * grid, _FLOP * vectors * 24 * grid * kmax)


def _boundary(problem: Problem, size: float, vectors: float) -> Cost:
    if problem.static != "surface" or size > 1e7:  # too large already, and slow to count
        return Cost(0, 0)
    nodes = surface.node_count(problem.scene, problem.block, problem.kmax)
    images = len(problem.scene.images)
    traces = size * nodes * ((3.2 if problem.block.dimension == 3 else 1.2) + 2 * (vectors >= size))
    kernels = nodes**2 * (4 * images + 8)
    return Cost(8 * (traces + kernels), _FLOP * (traces * (3 * vectors + 200) + 400 * kernels))
