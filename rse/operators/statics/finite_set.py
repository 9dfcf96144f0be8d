"""The paper's elimination of a finite set of static modes (Appendix B)."""

from functools import cached_property

import numpy as np
import scipy.linalg

from rse.linalg import dense
from rse.operators import overlaps
from rse.operators.problem import BasisSize, Problem
from rse.operators.statics.elimination import Elimination, Truncation
from rse.support.arrays import Array


class FiniteSet(Elimination):
    """With the modes sorted by λ, one factorisation of M22 serves every smaller cut-off.

    It holds the blocks of M = 1 + V, Eqs. (B1) and (B3).
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # A λ = 0 mode joins the set when the cut-off passes its l.
        degrees = 0 if problem.block.l else self.static.per_function(lambda family: family.l)
        self._onset = np.where(self.static.inner_k, self.static.inner_k, degrees)
        self._order = np.argsort(self._onset, kind="stable")

        self._m22 = overlaps.matrix(self.perturbation, self.static, self.static)
        if np.any(np.diff(self._order) < 0):
            self._m22 = self._m22[np.ix_(self._order, self._order)]
        self._m22[np.diag_indices_from(self._m22)] += 1
        self._m21 = overlaps.matrix(self.perturbation, self.static, self.resonant)[self._order]

        # Without loss or metal, M22 is positive. Then keep L of M22 = L Lᵀ, and L⁻¹ M21.
        self._factorised = problem.resonator.lossless and problem.resonator.principal().min() > 0
        if self._factorised:
            dense.cholesky_in_place(self._m22, self._m21)

    def size(self, truncation: Truncation) -> BasisSize:
        cut = truncation.kmax_static
        if not cut:  # the λ = 0 modes alone, as far as the TM states reach
            tm_degrees = self.resonant.per_function(lambda f: f.l if f.kind == "TM" else -1)
            cut = tm_degrees[truncation.kept].max(initial=-1) + 1
        return BasisSize(int(truncation.kept.sum()), int(np.sum(self._onset < cut)))

    @cached_property
    def _v11(self) -> Array:
        return overlaps.matrix(self.perturbation, self.resonant, self.resonant)

    def matrix(self, truncation: Truncation) -> Array:
        """Ṽ = V11 - M12 M22⁻¹ M21: Eq. (B7) less 1. It follows from Eqs. (B4) and (B5)."""
        count = self.size(truncation).static
        right = self._m21[:count]
        if not truncation.kept.all():
            right = right.compress(truncation.kept, axis=1)
        left = right if self._factorised else np.linalg.solve(self._m22[:count, :count], right)
        result = truncation.restrict(self._v11)
        dense.subtract_symmetric_product(result, left, right)
        return result

    def extend(self, c: Array) -> Array:
        """c2 = -M22⁻¹ M21 c1, Eq. (B8)."""
        source = -dense.times(self._m21, c)
        if self._factorised:
            static = scipy.linalg.solve_triangular(self._m22, source, trans=1, lower=True)
        else:
            static = np.linalg.solve(self._m22, source)
        return np.vstack([c, static[np.argsort(self._order)]])
