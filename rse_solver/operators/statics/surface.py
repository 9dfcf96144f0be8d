"""All static modes at once, by electrostatics on the interfaces. This goes beyond the paper.

The charge that a TM state leaves on the basis sphere has the potential of a λ = 0 mode, whose
amplitude γ is known outright. With E' = E + γ E_0, which has no divergence,

    Ṽ_ij = ∫ Δeps E'_i·E'_j + γ_i γ_j - ∮ s'_i ψ'_j,

where s' is the charge that E' puts on the interfaces, and ψ' its potential. The term in γ joins
only states of one l and m (docs/beyond.md, "Surface statics"). Crystals and graded regions add the
terms of their `interiors`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import Factors
from rse_solver.operators import transform
from rse_solver.operators.problem import BasisSize, Problem
from rse_solver.operators.statics import boundary
from rse_solver.operators.statics.charges import Charges, NoInterface
from rse_solver.operators.statics.elimination import Elimination, Series, Truncation
from rse_solver.operators.statics.interiors.filled import Filled
from rse_solver.operators.transform import Transform
from rse_solver.support.arrays import Array, Operator


class SurfaceStatics(Elimination):
    """Its `static` modes are those with λ = 0. Ṽ needs constant eps; else see `dispersive`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        crosses = self.static.size and problem.scene.interfaces()  # TE at m = 0 does not
        plain = boundary.of(problem) if crosses else NoInterface(problem.resonator.parts)
        self.boundary = Filled(plain, problem, self.whole, self.susceptibility)
        self.traces = self.boundary.traces(self.whole)
        self._gamma = self._sphere_charges(problem.basis_eps)
        self._gamma_transposed = self._gamma.T  # slow to make, beside a small block's products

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
        return BasisSize(int(truncation.kept.sum()), self.boundary.area.size)

    def extend(self, c: Array) -> Array:
        return np.vstack([c, self._gamma @ c])

    def fold(self, x: Array) -> Array:
        """The transpose of `extend`."""
        return x[: self.resonant.size] + self._gamma_transposed @ x[self.resonant.size :]

    def on_boundary(self, x: Array, waves: Basis | None = None) -> list[Array]:
        """Each kind of trace of the fields with the coefficients x in `whole`, then in `waves`."""
        traces = self.traces.values(x[: self.whole.size])
        if waves and waves.size:
            of_waves = self.boundary.traces(waves).values(x[self.whole.size :])
            return list(map(np.add, traces, of_waves))
        return traces

    @cached_property
    def _mix(self) -> Array:
        return self.problem.resonator.mix()

    @cached_property
    def _system(self) -> Factors:
        return Factors(self.boundary.system(self._mix[0]))

    def induced(self, traces: list[Array]) -> Array:
        """The boundary's unknowns, for fields with these traces."""
        return self._system.solve(self.boundary.source(traces, self._mix))

    def charges(self, traces: list[Array]) -> Charges:
        return self.boundary.charges(traces, self.induced(traces), self._mix)

    def _screening(self, traces: list[Array]) -> Array:
        return self.boundary.screening(self.traces, self.induced(traces), self._mix)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.perturbation, self.whole)

    def apply(self, c: Array) -> Array:
        """Ṽ c, without a matrix."""
        x = self.extend(c)
        result = self._transform(x)
        self.boundary.add_direct(result, [self.whole], x, self._mix)
        result[len(c) :] += x[len(c) :]
        result -= self._screening(self.on_boundary(x))
        return self.fold(result)

    def operator(self, truncation: Truncation) -> Operator:
        def apply_truncated(c: Array) -> Array:
            padded = np.zeros((truncation.kept.size, c.shape[1]), c.dtype)
            padded[truncation.kept] = c
            return self.apply(padded)[truncation.kept]

        return self.apply if truncation.kept.all() else apply_truncated

    def matrix(self, truncation: Truncation) -> Array:
        kept = truncation.kept
        return self._matrix if truncation.last and kept.all() else self._matrix[np.ix_(kept, kept)]

    @cached_property
    def _matrix(self) -> Array:
        whole = transform.matrix(self.perturbation, self.whole, self.whole)
        static = np.arange(self.resonant.size, self.whole.size)
        whole[static, static] += 1
        self.boundary.add_direct_matrix(whole, self.whole, self._mix)
        whole -= self._screening([trace.T.copy() for trace in self.traces.tables])
        return self.fold(self.fold(whole.T).T)

    def series(self, k: Array, c: Array) -> Series:
        plain = super().series(k, c)
        return replace(plain, charges=self.charges(self.on_boundary(plain.x)))

    def polarization(self, series: Series, waves: Basis) -> Array:
        assert series.charges
        result = super().polarization(series, waves)
        _, unknowns, mix = series.charges
        traces = self.boundary.traces(waves)
        result -= self.boundary.screening(traces, unknowns, mix)
        if self.boundary.has_interiors:
            if series.incident.size:  # they keep their tables of it
                self.boundary.traces(series.incident)
            x = np.vstack([series.x, np.zeros((waves.size, series.k.size))])
            direct = np.zeros(x.shape, result.dtype)
            self.boundary.add_direct(direct, [self.whole, series.incident, waves], x, mix)
            result += direct[len(series.x) :]
        return result

    def field_of_charges(self, series: Series, points: Array) -> Array | float:
        assert series.charges
        return -self.boundary.gradient(
            series.charges, [self.whole, series.incident], series.x, points
        )
