"""The elimination of all static modes at once, by electrostatics on the body's interfaces.

This method goes beyond the paper. A TM state leaves a charge on the surface of the basis sphere.
The field of this charge is the static mode E_0 with λ = 0, and its amplitude γ is known in closed
form. With the divergence-free field E' = E + γ E_0,

    Ṽ_ij = ∫ Δeps E'_i·E'_j dV + γ_i γ_j - ∮ s_i ψ_j dA,

where s is the charge that E' puts on the interfaces, and ψ is the potential that s induces. The
term in γ couples only states with equal l and m (docs/beyond.md, "Surface statics"). Anisotropic
and graded regions add the terms of their volume charge, from the package `interiors`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import LUFactors
from rse_solver.operators import transform
from rse_solver.operators.problem import BasisSize, Problem
from rse_solver.operators.statics import boundary_factory
from rse_solver.operators.statics.boundary_equations import Charges, NoInterface
from rse_solver.operators.statics.elimination import Elimination, FieldSeries, Truncation
from rse_solver.operators.statics.interiors.boundary_with_interiors import BoundaryWithInteriors
from rse_solver.operators.transform import OverlapTransform
from rse_solver.support.arrays import Array, Operator


class SurfaceStatics(Elimination):
    """The elimination of the complete static set, by a boundary integral equation.

    The basis `static` holds only the modes with λ = 0. `boundary` holds the equations on the
    interfaces, and `traces` holds the values of the full basis there. The methods that give Ṽ need
    materials that do not depend on the frequency; the module `dispersive` treats the other case.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # A block without TM states, such as TE at m = 0, has no field normal to the interfaces.
        has_charges = self.static.size and problem.scene.interfaces()
        equations = (
            boundary_factory.for_problem(problem)
            if has_charges
            else NoInterface(problem.resonator.spatial_parts)
        )
        self.boundary = BoundaryWithInteriors(
            equations, problem, self.full_basis, self.susceptibility
        )
        self.traces = self.boundary.traces(self.full_basis)
        self._gamma = self._gamma_matrix(problem.basis_eps)
        # The transpose is stored, because making it takes longer than a product in a small basis.
        self._gamma_transposed = self._gamma.T

    def _gamma_matrix(self, eps: float) -> scipy.sparse.csr_array:
        """Return the sparse matrix γ, which maps the resonant states to the λ = 0 modes.

        For a TM state whose radial field just inside the basis sphere is E_r,

            γ = (1 - eps) √(eps l + l + 1) E_r / (2l + 1),

        where `eps` is the permittivity of the basis sphere. For a TE state, γ = 0.
        """
        values = np.zeros(self.resonant.size)
        rows = np.zeros(self.resonant.size, int)
        tm = [channel for channel in self.resonant if channel.family.kind == "TM"]
        for channel, static_channel in zip(tm, self.static, strict=True):
            l = channel.family.l
            _, radial = channel.family.components(np.ones(1))
            channel.split(values)[:] = (1 - eps) * np.sqrt(eps * l + l + 1) / (2 * l + 1) * radial
            static_rows = np.arange(self.static.size)[static_channel.functions]
            channel.split(rows)[:] = static_rows[:, None, None]
        columns = np.flatnonzero(values)
        shape = self.static.size, self.resonant.size
        return scipy.sparse.csr_array((values[columns], (rows[columns], columns)), shape=shape)

    def size(self, truncation: Truncation) -> BasisSize:
        """Return the numbers of states in the truncated basis, and of nodes in the entire mesh."""
        return BasisSize(int(truncation.state_mask.sum()), self.boundary.area.size)

    def extend(self, c: Array) -> Array:
        """Return c followed by the amplitudes γ c of the λ = 0 modes: the coefficients of E'."""
        return np.vstack([c, self._gamma @ c])

    def fold(self, x: Array) -> Array:
        """Apply the transpose of `extend`, which maps rows of the full basis to resonant states."""
        return x[: self.resonant.size] + self._gamma_transposed @ x[self.resonant.size :]

    def boundary_values(self, x: Array, waves: Basis | None = None) -> list[Array]:
        """Return the values of some fields at the mesh nodes, as the boundary equations need them.

        The rows of x are coefficients in the full basis, followed by those of any `waves`. Each
        array in the result has the shape (nodes, fields), and the first is the normal component
        E·n.
        """
        traces = self.traces.values(x[: self.full_basis.size])
        if waves and waves.size:
            wave_values = self.boundary.traces(waves).values(x[self.full_basis.size :])
            return list(map(np.add, traces, wave_values))
        return traces

    @cached_property
    def _factors(self) -> Array:
        """The frequency factors of the constant materials, of the shape (1, parts)."""
        return self.problem.resonator.frequency_factors()

    @cached_property
    def _factorised_system(self) -> LUFactors:
        """The LU factorisation of the matrix of the boundary equations."""
        return LUFactors(self.boundary.system(self._factors[0]))

    def solve_boundary(self, traces: list[Array]) -> Array:
        """Return the unknowns of the boundary equations for the boundary values `traces`."""
        return self._factorised_system.solve(self.boundary.source(traces, self._factors))

    def solve_for_density(self, density: Array) -> Array:
        """Return the unknowns of the boundary equations for a source density s at the nodes."""
        return self._factorised_system.solve(self.boundary.equations.source_from_density(density))

    def charges(self, traces: list[Array], added: Array | None = None) -> Charges:
        """Return the surface charges that fields with the boundary values `traces` induce.

        `added` holds any additional densities δσ, which come from a substrate's further images.
        """
        unknowns = self.solve_boundary(traces)
        if added is not None:
            unknowns = unknowns - self.solve_for_density(added)
        return self.boundary.charges(traces, unknowns, self._factors)._replace(added=added)

    def _screening(self, traces: list[Array]) -> Array:
        """Return ∮ s_i ψ dA for each function i of the full basis: shape (functions, fields).

        s_i is the surface charge of the function, and ψ is the potential that is induced by a field
        with the boundary values `traces`.
        """
        return self.boundary.screening(self.traces, self.solve_boundary(traces), self._factors)

    @cached_property
    def _transform(self) -> OverlapTransform:
        """The operator of the volume overlaps ∫ Δeps E_i·E_j dV in the full basis."""
        return OverlapTransform(self.perturbation_rule, self.full_basis)

    def apply(self, c: Array) -> Array:
        """Return Ṽ c without forming the matrix. The columns of c are coefficients of states."""
        x = self.extend(c)
        result = self._transform(x)
        self.boundary.add_volume_terms(result, [self.full_basis], x, self._factors)
        # After the final `fold`, the next line gives the term γ_i γ_j of Ṽ.
        result[len(c) :] += x[len(c) :]
        result -= self._screening(self.boundary_values(x))
        return self.fold(result)

    def operator(self, truncation: Truncation) -> Operator:
        """Return the function c -> Ṽ c for the truncated basis, which does not form the matrix."""

        def apply_truncated(c: Array) -> Array:
            padded = np.zeros((truncation.state_mask.size, c.shape[1]), c.dtype)
            padded[truncation.state_mask] = c
            return self.apply(padded)[truncation.state_mask]

        return self.apply if truncation.state_mask.all() else apply_truncated

    def matrix(self, truncation: Truncation) -> Array:
        """Return the matrix Ṽ between the resonant states of the truncated basis."""
        mask = truncation.state_mask
        if truncation.may_overwrite and mask.all():
            return self._matrix
        return self._matrix[np.ix_(mask, mask)]

    @cached_property
    def _matrix(self) -> Array:
        """The matrix Ṽ between all resonant states."""
        full_matrix = transform.matrix(self.perturbation_rule, self.full_basis, self.full_basis)
        static = np.arange(self.resonant.size, self.full_basis.size)
        full_matrix[static, static] += 1
        self.boundary.add_volume_matrices(full_matrix, self.full_basis, self._factors)
        full_matrix -= self._screening([trace.T.copy() for trace in self.traces.tables])
        return self.fold(self.fold(full_matrix.T).T)

    def series(self, k: Array, c: Array) -> FieldSeries:
        """Return the fields of the modes with the eigenvectors c, with their surface charges."""
        without_charges = super().series(k, c)
        charges = self.charges(self.boundary_values(without_charges.x))
        return replace(without_charges, charges=charges)

    def polarization(self, series: FieldSeries, waves: Basis) -> Array:
        """Return ∫ (eps - 1) E·W dV for each function W of `waves`: shape (waves, fields).

        E is each field of the `series`, including the field of its charges.
        """
        assert series.charges
        result = super().polarization(series, waves)
        unknowns, factors = series.charges.unknowns, series.charges.factors
        traces = self.boundary.traces(waves)
        result -= self.boundary.screening(traces, unknowns, factors)
        if self.boundary.has_interiors:
            if series.incident.size:
                # The volume terms need the interiors' tables of these waves, which `traces` stores.
                self.boundary.traces(series.incident)
            x = np.vstack([series.x, np.zeros((waves.size, series.k.size))])
            volume_terms = np.zeros(x.shape, result.dtype)
            self.boundary.add_volume_terms(
                volume_terms, [self.full_basis, series.incident, waves], x, factors
            )
            result += volume_terms[len(series.x) :]
        return result

    def field_of_charges(self, series: FieldSeries, points: Array) -> Array | float:
        """Return the field -∇ψ of the series' surface charges: shape (fields, points, 3)."""
        assert series.charges
        return -self.boundary.gradient(
            series.charges, [self.full_basis, series.incident], series.x, points
        )
