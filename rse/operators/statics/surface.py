"""All static modes at once, by electrostatics on the interfaces. This goes beyond the paper.

The charge that a TM state leaves on the basis sphere has the potential of a λ = 0 mode, whose
amplitude γ is known outright. With E' = E + γ E_0, which has no divergence,

    Ṽ_ij = ∫ Δeps E'_i·E'_j + γ_i γ_j - ∮ s'_i ψ'_j,

where s' is the charge that E' puts on the interfaces, and ψ' its potential. The term in γ joins
only states of one l and m (docs/beyond.md, "Surface statics").
"""

from functools import cached_property

import numpy as np
import scipy.sparse

from rse.basis.channels import Basis
from rse.linalg.dense import times
from rse.operators import overlaps
from rse.operators.problem import BasisSize, Problem
from rse.operators.statics import boundary
from rse.operators.statics.elimination import Elimination, Truncation
from rse.operators.transform import Transform
from rse.support.arrays import Array, Operator


class SurfaceStatics(Elimination):
    """Its `static` modes are those with λ = 0."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._boundary = None  # TE fields on spheres and at m = 0 cross no interface
        if self.static.size and problem.scene.interfaces():
            self._boundary = boundary.of(problem)
            self._traces = self._boundary.traces(self.whole)
        self._gamma = self._sphere_charges(problem.basis_eps)

    def _sphere_charges(self, eps: float) -> scipy.sparse.csr_array:
        """γ, as a matrix from the resonant states to the λ = 0 modes."""
        values = np.zeros(self.resonant.size)
        rows = np.zeros(self.resonant.size, int)
        tm = [channel for channel in self.resonant if channel.family.kind == "TM"]
        for channel, zero in zip(tm, self.static, strict=True):
            l = channel.family.l
            _, radial = channel.family.components(np.ones(1))
            channel.split(values)[:] = (1 - eps) * np.sqrt(eps * l + l + 1) / (2 * l + 1) * radial
            channel.split(rows)[:] = np.arange(self.static.size)[zero.functions, None, None]
        columns = np.flatnonzero(values)
        shape = self.static.size, self.resonant.size
        return scipy.sparse.csr_array((values[columns], (rows[columns], columns)), shape=shape)

    def size(self, truncation: Truncation) -> BasisSize:
        charges = len(self._boundary.weights) if self._boundary else 0
        return BasisSize(int(truncation.kept.sum()), charges)

    def extend(self, c: Array) -> Array:
        return np.vstack([c, self._gamma @ c])

    def fold(self, x: Array) -> Array:
        """The transpose of `extend`."""
        return x[: self.resonant.size] + self._gamma.T @ x[self.resonant.size :]

    def _on_boundary(self, x: Array) -> list[Array]:
        return [times(trace.T, x) for trace in self._traces]

    def _weighted_potential(self, traces: list[Array]) -> Array:
        """[eps] ψ dA, whose sum with a function's E·n is the ∮ s ψ above."""
        assert self._boundary
        return self._boundary.weights[:, None] * self._boundary.potential(traces)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.perturbation, self.whole)

    def apply(self, c: Array) -> Array:
        """Ṽ c, without a matrix."""
        x = self.extend(c)
        result = self._transform(x)
        result[len(c) :] += x[len(c) :]
        if self._boundary:
            result -= times(self._traces[0], self._weighted_potential(self._on_boundary(x)))
        return self.fold(result)

    def operator(self, truncation: Truncation) -> Operator:
        def apply_truncated(c: Array) -> Array:
            padded = np.zeros((truncation.kept.size, c.shape[1]), c.dtype)
            padded[truncation.kept] = c
            return self.apply(padded)[truncation.kept]

        return self.apply if truncation.kept.all() else apply_truncated

    def matrix(self, truncation: Truncation) -> Array:
        return truncation.restrict(self._matrix)

    @cached_property
    def _matrix(self) -> Array:
        whole = overlaps.matrix(self.perturbation, self.whole, self.whole)
        static = np.arange(self.resonant.size, self.whole.size)
        whole[static, static] += 1
        if self._boundary:
            every_function = [trace.T.copy() for trace in self._traces]
            whole -= times(self._traces[0], self._weighted_potential(every_function))
        return self.fold(self.fold(whole.T).T)

    def _screening(self, x: Array, waves: Basis, incident: Array) -> Array | float:
        if not self._boundary:
            return 0.0
        wave_traces = self._boundary.traces(waves)
        pairs = zip(self._on_boundary(x), wave_traces, strict=True)
        potential = self._weighted_potential([own + times(wave.T, incident) for own, wave in pairs])
        return np.vstack([times(self._traces[0], potential), times(wave_traces[0], potential)])

    def field_of_charges(self, x: Array, points: Array) -> Array | float:
        return -self._boundary.gradient(self._on_boundary(x), points) if self._boundary else 0.0
