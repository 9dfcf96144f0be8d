"""The eigenvalues and eigenvectors of one symmetry block, in units of the basis radius."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse.eigenproblem import cost, eigen
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import Problem
from rse.statics.elimination import Statics, eliminate
from rse.support.arrays import Array
from rse.support.memo import shared


@dataclass(frozen=True, eq=False)
class Spectrum:
    problem: Problem
    window: Window
    k: Array
    size: tuple[int, ...]  # (N1, N2)
    known_vectors: Array | None = None

    @property
    def statics(self) -> Statics:
        return _statics(self.problem)

    @cached_property
    def vectors(self) -> Array:
        """The normalised c of each mode, in columns; found on first use, as few need them."""
        if self.known_vectors is not None:
            return self.known_vectors
        wider = replace(self.window, low=self.window.low - 1e-6, high=self.window.high + 1e-6)
        everything = np.ones(self.size[0], bool)
        k, c = _eigenpairs(self.statics, everything, self.problem.kmax_static, wider, False, True)
        return self.statics.propagator.normalised(k, c, False)[:, match(self.k, k)]


_statics = shared(2)(eliminate)


def match(k: Array, others: Array) -> Array:
    """For each k, the index of its own partner among the others, closest pairs first; or -1."""
    partner, free = np.full(k.size, -1), np.arange(others.size)
    while (left := np.flatnonzero(partner < 0)).size and free.size:
        distance = abs(k[left, None] - others[free])
        nearest = distance.argmin(axis=1)
        mutual = distance.argmin(axis=0)[nearest] == np.arange(left.size)
        partner[left[mutual]] = free[nearest[mutual]]
        free = np.delete(free, nearest[mutual])
    return partner


def _eigenpairs(
    statics: Statics, kept: Array, cut: float, window: Window, last: bool, vectors: bool
) -> tuple[Array, Array]:
    problem, propagator, size = statics.problem, statics.propagator[kept], int(kept.sum())
    expected = float(np.sum(abs(propagator.k) < window.reach))
    if cost.iterates(size, expected, window):
        width = cost.krylov_width(problem, window, expected)
        return eigen.krylov(propagator, statics.operator(kept, cut, last), window, expected, width)
    return eigen.dense(propagator.matrix(statics.matrix(kept, cut, last)), window, vectors)


def solve_nested(
    problem: Problem, cuts: tuple[tuple[float, float], ...], window: Window
) -> dict[str, Array]:
    """The eigenvalues k0, k1, ... and the basis sizes at each pair of cut-offs."""
    result = {f"k{i}": np.empty(0, complex) for i in range(len(cuts))}
    result["sizes"] = np.zeros((len(cuts), 2), int)
    if not problem.resonant().size:
        return result
    statics, order = eliminate(problem), sorted(range(len(cuts)), key=cuts.__getitem__)
    for i in order:
        kept = abs(statics.resonant.q) < cuts[i][0]
        result["sizes"][i] = kept.sum(), statics.count(kept, cuts[i][1])
        if kept.any():
            last = i == order[-1]
            result[f"k{i}"], _ = _eigenpairs(statics, kept, cuts[i][1], window, last, False)
    return result
