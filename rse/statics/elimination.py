"""Elimination of the static modes, which leaves Ṽ = V11 - V12 M22⁻¹ V21 (Appendix B).

A static set is one interchangeable piece: a finite set of modes, or all of them at once.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse

from rse.basis.channels import Basis
from rse.eigenproblem.eigen import Operator, Propagator
from rse.eigenproblem.problem import Problem
from rse.perturbation.overlaps import Overlaps
from rse.perturbation.transform import Transform
from rse.statics import surface
from rse.support.arrays import Array, times


class Statics(ABC):
    """`kept` masks the resonant states of a nested basis; `cut` is its static cut-off."""

    boundary: surface.Boundary | None = None
    traces: Array

    def __init__(self, problem: Problem) -> None:
        self.problem, self.resonant = problem, problem.resonant()
        self.propagator = Propagator.of(self.resonant, problem.basis_eps)
        self.static = problem.static_modes(self.resonant)
        self.whole = self.resonant + self.static
        self.overlaps = problem.overlaps(self.whole)

    @abstractmethod
    def count(self, kept: Array, cut: float) -> int:
        """N2."""

    @abstractmethod
    def matrix(self, kept: Array, cut: float, last: bool) -> Array:
        """Ṽ. The `last` call may write over the stored overlaps."""

    def operator(self, kept: Array, cut: float, last: bool) -> Operator:
        matrix = self.matrix(kept, cut, last)
        return lambda a: times(matrix, a)

    @abstractmethod
    def extend(self, a: Array) -> Array:
        """Coefficients in `whole`: those of the resonant states, then the static amplitudes."""

    def on_boundary(self, x: Array) -> list[Array]:
        return [times(trace.T, x) for trace in self.traces]

    def polarization(self, x: Array, waves: Basis, incident: Array | None = None) -> Array:
        """∫ (eps - 1) E·F for each function F of `whole`, then of `waves`.

        E has the coefficients x in `whole` and `incident` in `waves`, and its surface statics.
        """
        if incident is None:
            incident = np.zeros((waves.size, x.shape[1]))
        susceptibility = Overlaps(self.problem.scene, self.overlaps.shells, 1)
        result = Transform(susceptibility, self.whole + waves)(np.vstack([x, incident]))
        if self.boundary:
            traces = self.boundary.traces(waves)
            both = [
                a + times(b.T, incident) for a, b in zip(self.on_boundary(x), traces, strict=True)
            ]
            charge = self.boundary.weights[:, None] * self.boundary.potential(both)
            result -= np.vstack([times(self.traces[0], charge), times(traces[0], charge)])
        return result


def eliminate(problem: Problem) -> Statics:
    return SurfaceStatics(problem) if problem.static == "surface" else ModeStatics(problem)


def _restricted(matrix: Array, kept: Array, last: bool) -> Array:
    return matrix if last and kept.all() else matrix[np.ix_(kept, kept)]


class ModeStatics(Statics):
    """A finite set of static modes. Sorted by lambda, one factorisation serves every cut-off."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # A lambda = 0 mode joins the set when the cut-off passes its l.
        self.rank = np.where(
            self.static.q, self.static.q, 0 if problem.block.l else self.static.gather("l")
        )
        self.order = np.argsort(self.rank, kind="stable")
        self.m22 = self.overlaps.matrix(self.static, self.static)
        if np.any(np.diff(self.order) < 0):
            self.m22 = self.m22[np.ix_(self.order, self.order)]
        self.m22[np.diag_indices_from(self.m22)] += 1
        self.m21 = self.overlaps.matrix(self.static, self.resonant)[self.order]
        self.factorised = problem.scene.lossless
        if self.factorised:  # M22 = L L^T is positive, as eps is; keep L and L⁻¹ M21
            _factorise(self.m22, self.m21)

    def count(self, kept: Array, cut: float) -> int:
        if not cut:  # the lambda = 0 modes alone, as far as the TM states reach
            tm = kept & (self.resonant.gather("kind") == "TM")
            cut = self.resonant.gather("l")[tm].max(initial=-1) + 1
        return int(np.sum(self.rank < cut))

    @cached_property
    def _v11(self) -> Array:
        return self.overlaps.matrix(self.resonant, self.resonant)

    def matrix(self, kept: Array, cut: float, last: bool) -> Array:
        count, result = self.count(kept, cut), _restricted(self._v11, kept, last)
        right = self.m21[:count] if kept.all() else self.m21[:count].compress(kept, axis=1)
        left = right if self.factorised else np.linalg.solve(self.m22[:count, :count], right)
        for start in range(0, len(result), _PANEL):  # in place, and one triangle only
            rows = slice(start, start + _PANEL)
            update = left[:, rows].T @ right[:, : rows.stop]
            result[rows, : rows.stop] -= update
            result[:start, rows] -= update[:, :start].T
        return result

    def extend(self, a: Array) -> Array:
        source = -times(self.m21, a)  # c2 = -M22⁻¹ M21 c1
        if self.factorised:
            static = scipy.linalg.solve_triangular(self.m22, source, trans=1, lower=True)
        else:
            static = np.linalg.solve(self.m22, source)
        return np.vstack([a, static[np.argsort(self.order)]])


_PANEL = 192


def _factorise(matrix: Array, right: Array) -> None:
    """Write the Cholesky factor L over the lower triangle of `matrix`, and L⁻¹ right over `right`.

    LAPACK through SciPy would hold Python's lock, and stall the blocks on other threads.
    """
    for start in range(0, len(matrix), _PANEL):
        rows = slice(start, start + _PANEL)
        column = matrix[start:, rows] - matrix[start:, :start] @ matrix[rows, :start].T
        inverse = np.linalg.inv(np.linalg.cholesky(column[:_PANEL]))
        matrix[start:, rows] = column @ inverse.T
        right[rows] = inverse @ (right[rows] - matrix[rows, :start] @ right[:start])


class SurfaceStatics(Statics):
    """All static modes at once, by electrostatics on the interfaces.

    The charge that a TM state leaves on the basis sphere has the potential of a lambda = 0
    mode, whose amplitude γ is known outright. With E' = E + γ E_0, which has no divergence,
    Ṽ_ij = ∫ Δeps E'_i·E'_j + γ_i γ_j - ∮ s'_i ψ'_j.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if self.static.size and problem.scene.interfaces():
            self.boundary = surface.boundary(problem.scene, problem.block, problem.kmax)
            self.traces = self.boundary.traces(self.whole)
        self.gamma = self._gamma(problem.basis_eps)

    def _gamma(self, eps: float) -> scipy.sparse.csr_array:
        values, rows = np.zeros(self.resonant.size), np.zeros(self.resonant.size, int)
        tm = [channel for channel in self.resonant if channel.family.kind == "TM"]
        for channel, zero in zip(tm, self.static, strict=True):
            l, radial = channel.family.l, channel.family.components(np.ones(1))[1]
            channel.split(values)[:] = (1 - eps) * np.sqrt(eps * l + l + 1) / (2 * l + 1) * radial
            channel.split(rows)[:] = np.arange(self.static.size)[zero.functions, None, None]
        columns = np.flatnonzero(values)
        shape = self.static.size, self.resonant.size
        return scipy.sparse.csr_array((values[columns], (rows[columns], columns)), shape=shape)

    def count(self, kept: Array, cut: float) -> int:
        return len(self.boundary.weights) if self.boundary else 0

    def extend(self, a: Array) -> Array:
        return np.vstack([a, self.gamma @ a])

    def fold(self, x: Array) -> Array:
        """The transpose of `extend`."""
        return x[: self.resonant.size] + self.gamma.T @ x[self.resonant.size :]

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.overlaps, self.whole)

    def __call__(self, a: Array) -> Array:
        """Ṽ a, without a matrix."""
        x = self.extend(a)
        result = self._transform(x)
        result[len(a) :] += x[len(a) :]
        if self.boundary:
            psi = self.boundary.potential(self.on_boundary(x))
            result -= times(self.traces[0], self.boundary.weights[:, None] * psi)
        return self.fold(result)

    def operator(self, kept: Array, cut: float, last: bool) -> Operator:
        def apply(a: Array) -> Array:
            padded = np.zeros((kept.size, a.shape[1]), a.dtype)
            padded[kept] = a
            return self(padded)[kept]

        return self if kept.all() else apply

    def matrix(self, kept: Array, cut: float, last: bool) -> Array:
        return _restricted(self._matrix, kept, last)

    @cached_property
    def _matrix(self) -> Array:
        whole = self.overlaps.matrix(self.whole, self.whole)
        static = np.arange(self.resonant.size, self.whole.size)
        whole[static, static] += 1
        if self.boundary:
            psi = self.boundary.potential([trace.T.copy() for trace in self.traces])
            whole -= times(self.traces[0], self.boundary.weights[:, None] * psi)
        return self.fold(self.fold(whole.T).T)
