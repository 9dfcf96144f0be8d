"""About how many modes a block has, and how many fields its body feels, by Weyl's law."""

import math

import numpy as np

from rse.operators import footprint
from rse.operators.problem import Problem, Window
from rse.solver.demand import Demand
from rse.solver.two_level import DRIFT, Bases
from rse.support.arrays import NEAR_ZERO

# By the dimension d of a block: the fields of both polarizations below a wave number K, over K^d
# and the volume; and, measured, those that a basis has beyond them, over K^(d-1) and the area.
_IN_VOLUME = {2: 1 / (2 * math.pi), 3: 1 / (3 * math.pi**2)}
_AT_SURFACE = {2: 0.5, 3: 0.1}

_PLASMONS = 2  # in a block, whatever its size
_TRAPPED_FROM = 30  # with a higher min_q, only waves that are totally reflected have modes
_WIDTHS = 1.5  # of the fall of a wave's amplitude past l = κ, over which a block scatters much


def felt_states(problem: Problem, kmax: float) -> float:
    """The combinations of the states below this cut-off that differ within the body."""
    dimension = problem.block.dimension
    if dimension == 1:
        return footprint.states_below(problem, kmax) / 2
    measure = problem.scene.measure
    outward = (measure.front == 0) * 1.0 - (measure.back == 0)
    felt = _IN_VOLUME[dimension] * abs(outward @ measure.content) * kmax**dimension
    felt += _AT_SURFACE[dimension] * (abs(outward) @ measure.area) * kmax ** (dimension - 1)
    return min(felt * _share_of_block(problem), footprint.states_below(problem, kmax))


def _share_of_block(problem: Problem) -> float:
    return 1 / len(problem.scene.images) / (2 if problem.block.polarization else 1)


def _modes_below(problem: Problem, k: float) -> float:
    """Each region's, as an integral over its boundary."""
    block = problem.block
    measure = problem.scene.measure
    index = np.append(0, np.sqrt(problem.resonator.eps_near(k)[1:].real.clip(0)))
    total = 0.0
    for sign, region in ((1, measure.back), (-1, measure.front)):
        inner = index[region] * k
        if block.dimension == 3:
            total += sign * inner**3 @ measure.content
            continue
        # Only beyond this radius does a wave overcome its centrifugal barrier.
        turning = (block.m or 0) / np.maximum(inner, NEAR_ZERO)
        r = np.maximum(measure.radius, turning)
        total += sign * (inner**2 * (r - turning) * (1 - turning / r)) @ measure.outward_area
    return abs(total) * _IN_VOLUME[block.dimension] * _share_of_block(problem)


def modes(problem: Problem, window: Window, margin: float = DRIFT) -> float:
    """Within the window's range and a relative margin, whatever their Q."""
    if problem.block.dimension == 1:
        ends = (1 - margin) * window.low, (1 + margin) * window.high
        below, above = (footprint.states_below(problem, problem.basis_index * k) for k in ends)
        return (above - below) / 2
    below = _modes_below(problem, max((1 - margin) * window.low, 1e-3 * window.high))
    return max(_modes_below(problem, (1 + margin) * window.high) - below, 0)


def share_refined(bases: Bases, demand: Demand) -> float:
    """The chance that a block goes on past its first basis."""
    problem = bases.problem
    label = problem.block.l or problem.block.m or 0
    if demand.light:
        size = problem.resonator.highest_index * demand.reach
        return 1.0 if label <= size + _WIDTHS * size ** (1 / 3) + 1 else 0.0
    expected = modes(problem, demand.band, DRIFT / 2) + _PLASMONS * bool(demand.plasmons)
    if demand.band.min_q > _TRAPPED_FROM and label < demand.reach / 2:
        expected /= 4
    return 1 - math.exp(-expected)
