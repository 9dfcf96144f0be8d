"""The modes of a small basis whose eps depends on k (docs/beyond.md, "Dispersion").

No one diagonalisation finds them. They are the poles of F⁻¹, which `linalg.loewner` locates from
a dozen or two of its values.
"""

from dataclasses import dataclass

import numpy as np

from rse.linalg import loewner
from rse.linalg.dense import Factors, mixed, times
from rse.operators.problem import Problem
from rse.operators.propagator import Propagator, to_nu
from rse.operators.statics.dispersive import DispersiveStatics
from rse.resonator import Resonator
from rse.solver.crowds import Cause, Region
from rse.solver.two_level import SmallModes
from rse.support.arrays import Array
from rse.support.memo import shared

_FEWEST_PROBES = 4  # more than any degeneracy within a block
_STATES_PER_PROBE = 60  # a larger basis has more modes, and dearer samples
_SEED = 0

# In a crowd of plasmons, those are sought that a uniform field drives well enough to make a peak.
_BRIGHT_SAMPLES = 16
_PROMINENT = 0.5
_SAME_MODE = 1e-4  # relative


def factors(resonator: Resonator, nu: Array, k: Array) -> Array:
    """Of S T⁻², S T⁻¹ and each part's Q, in F(ν)."""
    return np.vstack([nu**2, -nu, -resonator.mix(k).T])


def slopes(resonator: Resonator, nu: Array, k: Array) -> Array:
    """ν d/dν of those."""
    return np.vstack([2 * nu**2, -nu, resonator.mix_slope(k).T])


@dataclass(frozen=True)
class Dense:
    """The terms of F as matrices, over the states and then the charges."""

    resonator: Resonator
    terms: Array
    states: slice
    uniform: Array  # the sources of the block's uniform fields, and their duals

    def at(self, k: complex) -> Factors:
        own = np.array([k])
        return Factors(mixed(factors(self.resonator, to_nu(own), own)[:, 0], self.terms))

    def sample(self, k: complex, sources: Array, outputs: Array) -> loewner.Sample:
        inverse = self.at(k)
        right = inverse.solve(sources + 0j)
        left = inverse.solve(outputs + 0j, transposed=True)
        own = np.array([k])
        slope = -slopes(self.resonator, to_nu(own), own)[:, 0] / k
        applied = mixed(slope, times(self.terms, right))
        return loewner.Sample(outputs.T @ right, -left.T @ applied, right[self.states])


@shared(256, wait=False)  # one for each block, which no other thread asks for
def dense(problem: Problem) -> Dense:
    statics = DispersiveStatics(problem)
    perturbations = statics.matrices()
    free = np.zeros((2, *perturbations.shape[1:]))
    identity = np.eye(statics.resonant.size)
    free[:, statics.states, statics.states] = statics.propagator.free_terms(identity)
    uniform = statics.uniform_sources()
    both = np.array([uniform, statics.duals(uniform)])
    return Dense(problem.resonator, np.concatenate([free, perturbations]), statics.states, both)


@shared(256, wait=False)
def modes(problem: Problem, region: Region) -> SmallModes:
    basis = problem.resonant_states()
    found = [_everywhere(problem, region), _bright(problem, region)] if basis.size else []
    k = np.empty(0, complex)
    a = np.empty((basis.size, 0), complex)
    for roots in filter(None, found):
        new = abs(roots.values[:, None] / k - 1).min(axis=1, initial=1) > _SAME_MODE
        k = np.append(k, roots.values[new])
        a = np.hstack([a, roots.vectors[:, new]])
    c = Propagator.of(basis, problem.basis_index).t_inverse(a)
    return SmallModes(basis, k, c, not found or not found[0] or found[0].complete)


def _origin(points: Array) -> complex:
    """Above the real axis, where a passive body has no modes."""
    low, high = points.real.min(), points.real.max()
    return complex((low + high) / 2, (high - low) / 2)


def _everywhere(problem: Problem, region: Region) -> loewner.Roots | None:
    """Random probes meet every mode."""
    points = region.sparse_points
    if points.size < loewner.FEWEST_IN_REGION:
        return None
    matrices = dense(problem)
    size = matrices.terms.shape[1]
    count = min(size, _FEWEST_PROBES + matrices.states.stop // _STATES_PER_PROBE)
    sources, outputs = np.random.default_rng(_SEED).normal(size=(2, size, count))
    roots = loewner.roots(lambda k: matrices.sample(k, sources, outputs), points, _origin(points))
    return roots.only(region.searches(roots.values))


def _bright(problem: Problem, region: Region) -> loewner.Roots | None:
    crowd = region.grid[region.grid_crowds[Cause.SURFACE]]
    if crowd.size < loewner.FEWEST_IN_REGION or not dense(problem).uniform.size:
        return None
    matrices = dense(problem)
    roots = loewner.roots(
        lambda k: matrices.sample(k, *matrices.uniform), crowd, _origin(crowd), most=_BRIGHT_SAMPLES
    )
    causes = region.crowds(roots.values)
    smooth = causes.pop(Cause.SURFACE) & ~np.any(list(causes.values()), axis=0)
    return roots.only(smooth & (roots.prominence > _PROMINENT))
