"""The paper's elimination of a finite set of static modes (Appendix B)."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from rse_solver.basis.channels import Basis
from rse_solver.linalg import dense
from rse_solver.operators import overlaps
from rse_solver.operators.problem import BasisSize, Problem
from rse_solver.operators.shells import Rule
from rse_solver.operators.statics.elimination import Elimination, Truncation
from rse_solver.operators.susceptibility import Susceptibility
from rse_solver.operators.transform import Transform
from rse_solver.support.arrays import Array, Operator

# From so many static modes in a block without an axis, M21 and M22 are kept in single precision.
# That halves the time and the memory. It moves κ by less than 1e-7, far less than the cut-offs do.
_SINGLE_FROM = 2000


def _is_positive(problem: Problem) -> bool:
    """M22 is, without loss or metal."""
    return problem.resonator.lossless and problem.resonator.principal().min() > 0


def _like(matrix: Array, x: Array) -> Array:
    """x in the precision of the matrix, which NumPy would else copy to that of x."""
    return x.astype(np.result_type(matrix, 1j if np.iscomplexobj(x) else 1), copy=False)


def in_single_precision(problem: Problem, static_modes: float) -> bool:
    return problem.block.dimension == 3 and static_modes >= _SINGLE_FROM and _is_positive(problem)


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

        rule = self.perturbation
        if in_single_precision(problem, self.static.size):
            rule = replace(rule, dtype=np.dtype(np.float32))

        self._m22 = overlaps.matrix(rule, self.static, self.static)
        self._m22[np.diag_indices_from(self._m22)] += 1
        self._m21 = overlaps.matrix(rule, self.static, self.resonant)
        if np.any(np.diff(self._order) < 0):
            for matrix in (self._m22, self._m22.T, self._m21):
                dense.reorder_rows(matrix, self._order)

        self._factorised = _is_positive(problem)  # then keep L of M22 = L Lᵀ, and L⁻¹ M21
        if self._factorised:
            dense.cholesky_in_place(self._m22, self._m21)

    def size(self, truncation: Truncation) -> BasisSize:
        cut = truncation.kmax_static
        if not cut:  # the λ = 0 modes alone, as far as the TM states reach
            tm_degrees = self.resonant.per_function(lambda f: f.l if f.kind == "TM" else -1)
            cut = tm_degrees[truncation.kept].max(initial=-1) + 1
        return BasisSize(int(truncation.kept.sum()), int(np.sum(self._onset < cut)))

    def _nested(self, truncation: Truncation) -> tuple[Rule, Basis]:
        """Its resonant states, and a rule that is just fine enough for them."""
        basis = self.resonant.below(truncation.kmax)
        rule = Susceptibility(self.problem, truncation.kmax, basis.l.max()).whole
        return overlaps.perturbation(rule, self.problem.basis_eps), basis

    def _screening(self, truncation: Truncation) -> tuple[Array, Array]:
        """Two matrices whose product, the first transposed, is M12 M22⁻¹ M21."""
        count = self.size(truncation).static
        right = self._m21[:count]
        if not truncation.kept.all():
            right = right.compress(truncation.kept, axis=1)
        left = right if self._factorised else np.linalg.solve(self._m22[:count, :count], right)
        return left, right

    def matrix(self, truncation: Truncation) -> Array:
        """Ṽ = V11 - M12 M22⁻¹ M21: Eq. (B7) less 1. It follows from Eqs. (B4) and (B5)."""
        rule, basis = self._nested(truncation)
        result = overlaps.matrix(rule, basis, basis)
        dense.subtract_symmetric_product(result, *self._screening(truncation))
        return result

    def operator(self, truncation: Truncation) -> Operator:
        """Without an axis, that matrix would cost more than all its products."""
        if self.problem.block.dimension < 3:
            return super().operator(truncation)
        v11 = Transform(*self._nested(truncation))
        left, right = self._screening(truncation)
        return lambda x: v11(x) - dense.times(left.T, dense.times(right, _like(right, x)))

    def extend(self, c: Array) -> Array:
        """c2 = -M22⁻¹ M21 c1, Eq. (B8)."""
        source = -dense.times(self._m21, _like(self._m21, c))
        if self._factorised:
            static = scipy.linalg.solve_triangular(self._m22, source, trans=1, lower=True)
        else:
            static = np.linalg.solve(self._m22, source)
        return np.vstack([c, static[np.argsort(self._order)]])
