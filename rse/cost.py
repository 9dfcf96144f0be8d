"""What a block will take, estimated before any of it is computed."""

from dataclasses import dataclass

from . import basis, sphere, surface
from .eigen import Window
from .problem import Problem

_FLOPS = 4e10  # a core's rate in matrix products


@dataclass(frozen=True)
class Cost:
    memory: float  # bytes
    seconds: float


def iterates(size: float, window: Window) -> bool:
    """Whether the Krylov method is used, instead of finding all eigenvalues."""
    return window.high < float("inf") and size > (200 if window.min_q else 1000)


def krylov_width(problem: Problem, window: Window, expected: float) -> int:
    """Wide enough for BLAS, and for a multiplet of a symmetry that the blocks do not use."""
    multiplet = 2 * window.reach * problem.basis_eps**0.5 / len(problem.scene.images)
    return int(
        min(max(expected / 32, max(multiplet, 8) if problem.block.dimension == 3 else 4), 64)
    )


def estimate(problem: Problem, window: Window) -> Cost:
    block, eps, kmax = problem.block, problem.basis_eps, problem.kmax
    n1, n2 = basis.estimated_size(block, eps, kmax, problem.kmax_static)
    lossy = not problem.scene.lossless
    inside = basis.estimated_size(block, eps, min(kmax, window.reach * eps**0.5), 0)[0]
    krylov = min(3 * inside + 300, 2 * n1) if problem.accelerated or iterates(n1, window) else 0
    # Numbers held, and floating-point operations.
    held = 300 * kmax * (block.l or sphere.highest_l(eps, kmax)) / 8  # the count of the roots
    work = 0.0
    if problem.static == "surface" and n1 < 1e8:
        nodes = surface.node_count(problem.scene, block, kmax)
        images = len(problem.scene.images)
        held += (3.3 if block.dimension == 3 else 1.3) * n1 * nodes + (6 * images + 8) * nodes**2
        work += 2000 * images * nodes**2 + 6 * krylov * n1 * nodes
    if problem.static == "surface" and krylov:
        grid = kmax ** min(block.dimension, 3) * 8 / len(problem.scene.images)
        held += 60 * grid
        work += 40 * krylov * grid * kmax
    else:
        held += 1.3 * (n1 + n2) ** 2 + (0.8 if krylov else 2) * n1**2
        work += (n1 + n2) ** 2 * (n2 + 30 * kmax ** (block.dimension > 1) + 2 * krylov)
    length = n1 * (1 + problem.accelerated)
    held += 2.5 * krylov * length + 6 * krylov**2
    work += 4 * length * krylov**2 + 60 * krylov**3 if krylov else 13 * n1**3
    return Cost(8 * (1 + lossy) * held + 5e7, (1 + 3 * lossy) * work / _FLOPS + 0.02)
