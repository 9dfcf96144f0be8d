"""The modes of a small basis whose perturbation depends on k (docs/beyond.md, "Dispersion").

No one diagonalisation finds them. They are the poles of F⁻¹, which `linalg.loewner` locates from
a dozen or two of its values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import coo_array

from rse.linalg import loewner
from rse.linalg.dense import Factors, mixed, times
from rse.linalg.loewner import Sample
from rse.operators import choice
from rse.operators.problem import Problem
from rse.operators.propagator import Propagator, to_nu
from rse.operators.statics.perturbation import Mix
from rse.operators.statics.surface import SurfaceStatics
from rse.resonator import Resonator
from rse.solver.crowds import Cause
from rse.solver.scope import Scope
from rse.solver.two_level import SmallModes
from rse.support.arrays import Array
from rse.support.memo import shared

_FEWEST_PROBES = {1: 1, 2: 3, 3: 4}  # by the dimension of a block; a sphere's has no degeneracy
_STATES_PER_PROBE = 60  # a larger basis has more modes, and dearer samples
_SEED = 0
_WIDEST = 4  # ratio of k; a wider range is halved, as one model would drown in rounding
_OVERLAP = 1.03  # of the two halves, so that a mode at their border lies well within both
_MOST_SAMPLES = 100  # ten to thirty are usual; past these, modes may be missing

# In a crowd of plasmons, those are sought that a uniform field drives well enough to make a peak.
_BRIGHT_SAMPLES = 16
_PROMINENT = 0.5
_SAME_MODE = 1e-4  # relative


def factors(mix: Mix, nu: Array, k: Array) -> Array:
    """Of S T⁻², S T⁻¹ and each Q, in F(ν)."""
    return np.vstack([nu**2, -nu, -mix(k).T])


def slopes(mix: Mix, nu: Array, k: Array) -> Array:
    """ν d/dν of those."""
    return np.vstack([2 * nu**2, -nu, mix.slope(k).T])


class Dense:
    """F as a matrix, for any materials in these regions."""

    def __init__(self, problem: Problem) -> None:
        statics = SurfaceStatics(problem)
        perturbation = choice.perturbation(statics)
        self.states = perturbation.states
        self.size = perturbation.further.stop
        self._mix = perturbation.mix
        self._parts = perturbation.matrices()
        self._corner = perturbation.corner
        self._last = slice(self.size - self._corner.shape[1], None)
        identity = np.eye(statics.resonant.size)
        self._free = [coo_array(own) for own in statics.propagator.free_terms(identity)]
        sources = perturbation.uniform_sources()
        self.uniform = sources, perturbation.duals(sources)  # probes for the block's uniform fields

    def _weights(
        self, which: Callable[..., Array], resonator: Resonator, k: complex
    ) -> list[Array]:
        """The `factors` or the `slopes`: of the free terms, of the parts, and of the corner."""
        own = np.array([k])
        weights = which(replace(self._mix, resonator=resonator), to_nu(own), own)[:, 0] + 0j
        return np.split(weights, [2, 2 + len(self._parts)])

    def at(self, resonator: Resonator, k: complex) -> Factors:
        free, parts, corner = self._weights(factors, resonator, k)
        matrix = mixed(parts, self._parts)
        matrix[self._last, self._last] += np.tensordot(corner, self._corner, 1)
        for weight, term in zip(free, self._free, strict=True):
            matrix[term.coords] += weight * term.data
        return Factors(matrix)

    def sample(self, resonator: Resonator, sources: Array, outputs: Array, k: complex) -> Sample:
        inverse = self.at(resonator, k)
        right = inverse.solve(sources + 0j)
        left = inverse.solve(outputs + 0j, transposed=True)
        free, parts, corner = self._weights(slopes, resonator, k)  # of -k dF/dk
        applied = mixed(parts, times(self._parts, right))
        applied[self._last] += np.tensordot(corner, self._corner, 1) @ right[self._last]
        for weight, term in zip(free, self._free, strict=True):
            applied[self.states] += weight * (term @ right[self.states])
        return Sample(outputs.T @ right, left.T @ applied / k, right[self.states])


@dataclass(frozen=True)
class Searched(SmallModes):
    dense: Dense | None  # kept if there are modes to refine


@shared(256, wait=False)  # one for each block, which no other thread asks for
def dense(problem: Problem) -> Dense:
    return Dense(problem)


@shared(256, wait=False)
def modes(problem: Problem, scope: Scope) -> SmallModes:
    basis = problem.resonant_states()
    if not basis.size:
        return SmallModes.none(basis)
    matrices = Dense(problem)
    everywhere = _everywhere(matrices, scope)
    bright = _bright(matrices, scope)
    distances = abs(bright.values[:, None] / everywhere.values - 1)
    roots = everywhere + bright.only(distances.min(axis=1, initial=1) > _SAME_MODE)
    c = Propagator.of(basis, problem.basis_index).t_inverse(roots.vectors)
    found = Searched(basis, roots.values, c, everywhere.complete, matrices)
    return found if found.near(scope.window).size else replace(found, dense=None)


def _roots(
    matrices: Dense, scope: Scope, probes: tuple[Array, Array], points: Array, most: int
) -> loewner.Roots:
    if points.size < loewner.FEWEST_IN_REGION or not probes[0].size:
        none = np.empty(0, complex)
        return loewner.Roots(none, np.empty((matrices.states.stop, 0), complex), none.real, True)
    low = points.real.min()
    high = points.real.max()
    if high > _WIDEST * low:
        middle = np.sqrt(low * high)
        below, above = (
            _roots(matrices, scope, probes, points[half], most)
            for half in (points.real < middle * _OVERLAP, points.real > middle / _OVERLAP)
        )
        return below.only(below.values.real < middle) + above.only(above.values.real >= middle)
    # Above the real axis a passive body has no modes.
    origin = complex(low + high, high - low) / 2
    return loewner.roots(partial(matrices.sample, scope.resonator, *probes), points, origin, most)


def _everywhere(matrices: Dense, scope: Scope) -> loewner.Roots:
    """Random probes meet every mode, but no more degenerate ones than their number."""
    dimension = scope.resonator.scene.dimension
    count = _FEWEST_PROBES[dimension] + matrices.states.stop // _STATES_PER_PROBE
    while True:
        shape = 2, matrices.size, min(count, matrices.size)
        sources, outputs = np.random.default_rng(_SEED).normal(size=shape)
        roots = _roots(matrices, scope, (sources, outputs), scope.sparse_points, _MOST_SAMPLES)
        roots = roots.only(scope.searches(roots.values))
        alike = abs(roots.values[:, None] / roots.values - 1) < _SAME_MODE
        if dimension == 1 or alike.sum(axis=1).max(initial=0) < count:
            return roots
        count *= 2


def _bright(matrices: Dense, scope: Scope) -> loewner.Roots:
    crowd = scope.grid[scope.grid_crowds[Cause.SURFACE]]
    roots = _roots(matrices, scope, matrices.uniform, crowd, _BRIGHT_SAMPLES)
    return roots.only(scope.crowds(roots.values)[Cause.SURFACE] & (roots.prominence > _PROMINENT))
