"""The perturbation operator of dispersive materials, with the surface charges kept as unknowns.

If the charges were eliminated, Ṽ would have a pole at each quasi-static plasmon. With the charges
among the unknowns, the operator is Σ f_j(k) Q_j. There is one fixed real matrix Q_j for each
spatial part eps_j of the permittivity eps = Σ f_j(k) eps_j(r):

    zᵀ Q_j z = ∫ eps_j (E' - ∇ψ)² dV.

E' is the divergence-free part of the field, and ψ is the potential of the charges. The first matrix
also subtracts the corresponding term of the unperturbed basis sphere. A vector z holds the
coefficients of the resonant states, followed by the unknowns of the boundary equations, each
multiplied by the square root of its node's area (docs/beyond.md, "Dispersion").
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import linear_combination, times
from rse_solver.operators import overlaps, transform
from rse_solver.operators.quadrature.uniform_rules import QuadratureRule
from rse_solver.operators.statics.elimination import FieldSeries
from rse_solver.operators.statics.perturbation import (
    BodyOperator,
    ChargeTerms,
    FrequencyFactors,
    SourceTerms,
)
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.transform import OverlapTransform
from rse_solver.support.arrays import Array


class DispersiveOperator(BodyOperator):
    """The perturbation operator of a dispersive body, whose auxiliary unknowns are surface charges.

    These unknowns are those of the boundary equations, times the square root of each node's area.
    """

    def __init__(self, statics: SurfaceStatics) -> None:
        resonator = statics.problem.resonator
        self.statics = statics
        self.frequency_factors = FrequencyFactors(resonator)
        self._boundary = statics.boundary
        self.auxiliary = slice(
            statics.resonant.size, statics.resonant.size + self._boundary.area.size
        )
        self._root_area = np.sqrt(self._boundary.area)[:, None]
        # Entry j is a row of frequency factors that selects the spatial part j alone.
        self._unit_factors = np.eye(len(resonator.spatial_parts))[:, None]

    def unknowns(self, z: Array) -> Array:
        """Return the unknowns of the boundary equations in z, without their scaling by area."""
        return z[self.auxiliary] / self._root_area

    def duals(self, z: Array) -> Array:
        """Return the vectors z with the charges replaced by their duals, which make Q symmetric."""
        return np.vstack([z[self.states], self._boundary.dual(self.unknowns(z)) / self._root_area])

    def pieces(self, z: Array) -> list[Array]:
        """Return the state amplitudes and the charges of z as two separate arrays that sum to z.

        They are separated because, near a plasmon, their ratio changes quickly with k. If there are
        no charges, the list holds only the first array.
        """
        a = z.copy()
        a[self.auxiliary] = 0
        return [a, z - a] if self._boundary.area.size else [a]

    @cached_property
    def _delta_eps_rules(self) -> list[QuadratureRule]:
        """The rule of each spatial part, with the basis sphere subtracted from the first."""
        first, *others = self.statics.susceptibility.part_rules
        return [overlaps.delta_eps_rule(first, self.statics.problem.basis_eps), *others]

    @cached_property
    def _transforms(self) -> list[OverlapTransform]:
        """For each spatial part, the operator of the volume overlaps in the full basis."""
        return [OverlapTransform(rule, self.statics.full_basis) for rule in self._delta_eps_rules]

    @cached_property
    def _systems(self) -> Array:
        """For each spatial part, the matrix of the boundary equations, scaled by area."""
        systems = np.array([self._boundary.system(factors[0]) for factors in self._unit_factors])
        return systems * (self._root_area / self._root_area.T)

    def system(self, factors: Array) -> Array:
        """Return Q₂₂, the matrix of the boundary equations for one vector of frequency factors."""
        return linear_combination(factors, self._systems)

    def source(self, a: Array, factors: Array) -> Array:
        """Return -Q₂₁ a, the source that the state amplitudes a give the boundary equations."""
        traces = self.statics.boundary_values(self.statics.extend(a))
        return self._source_from_traces(traces, factors)

    def _source_from_traces(self, traces: list[Array], factors: Array) -> Array:
        """Return the area-scaled source of the boundary equations, from fields' boundary values."""
        return self._root_area * self._boundary.source(traces, factors)

    def screening(self, auxiliary: Array, factors: Array) -> Array:
        """Return -Q₁₂ u, the effect of the charges u on the equations of the resonant states."""
        unknowns = auxiliary / self._root_area
        return self.statics.fold(self._boundary.screening(self.statics.traces, unknowns, factors))

    def terms(self, z: Array) -> Array:
        """Return Q_j z for each spatial part j: shape (parts, unknowns, columns)."""
        result = np.zeros((len(self._unit_factors), *z.shape), z.dtype)
        if z[self.states].any():
            x = self.statics.extend(z[self.states])
            volumes = [apply_overlaps(x) for apply_overlaps in self._transforms]
            for volume, factors in zip(volumes, self._unit_factors, strict=True):
                self._boundary.add_volume_terms(volume, [self.statics.full_basis], x, factors)
            self._add_state_columns(result, x, volumes, self.statics.boundary_values(x))
        if z[self.auxiliary].any():
            self._add_charge_columns(result, z[self.auxiliary])
        return result

    def matrices(self) -> Array:
        """Return the matrix Q_j of each spatial part: shape (parts, unknowns, unknowns)."""
        result = np.zeros((len(self._unit_factors), self.auxiliary.stop, self.auxiliary.stop))
        x = self.statics.extend(np.eye(self.statics.resonant.size))
        volumes = []
        for rule, factors in zip(self._delta_eps_rules, self._unit_factors, strict=True):
            full_matrix = transform.matrix(rule, self.statics.full_basis, self.statics.full_basis)
            self._boundary.add_volume_matrices(full_matrix, self.statics.full_basis, factors)
            volumes.append(self.statics.fold(full_matrix.T).T)
        traces = [self.statics.fold(trace).T for trace in self.statics.traces.tables]
        self._add_state_columns(result[..., self.states], x, volumes, traces)
        self._add_charge_columns(result[..., self.auxiliary], np.eye(self._boundary.area.size))
        return result

    def _add_state_columns(
        self, result: Array, x: Array, volumes: list[Array], traces: list[Array]
    ) -> None:
        """Add Q₁₁ a and Q₂₁ a to `result`, for each spatial part.

        `x` holds the state amplitudes a, extended to the full basis. `volumes` holds the volume
        overlaps with x for each part, and its first entry is changed in place. `traces` holds the
        boundary values of x.
        """
        # The λ = 0 modes have the norm 1 in the unperturbed sphere, which gives the term γ_i γ_j.
        volumes[0][self.statics.resonant.size :] += x[self.statics.resonant.size :]
        for term, volume, factors in zip(result, volumes, self._unit_factors, strict=True):
            term[self.states] += self.statics.fold(volume)
            term[self.auxiliary] -= self._source_from_traces(traces, factors)

    def _add_charge_columns(self, result: Array, charges: Array) -> None:
        """Add Q₁₂ u and Q₂₂ u to `result` for each spatial part, where u is `charges`."""
        for term, system, factors in zip(result, self._systems, self._unit_factors, strict=True):
            term[self.states] -= self.screening(charges, factors)
            term[self.auxiliary] += times(system, charges)

    def uniform_sources(self) -> Array:
        """Return the source that each uniform field of the block gives the boundary equations.

        A uniform field is a static mode with λ = 0 and l = 1. The shape is
        (unknowns, uniform fields).
        """
        dipoles = np.flatnonzero(self.statics.static.per_function(lambda family: family.l) == 1)
        rows = np.arange(self.statics.full_basis.size)[:, None]
        traces = self.statics.boundary_values(1.0 * (rows == self.statics.resonant.size + dipoles))
        # The parts get different factors, so that the permittivity jumps at the surface of every
        # metal.
        distinct_factors = np.arange(len(self._unit_factors))[None]
        source = self._source_from_traces(traces, distinct_factors)
        return np.vstack([np.zeros((self.statics.resonant.size, dipoles.size)), source])

    def driven_field(
        self, k: Array, z: Array, waves: Basis, amplitudes: Array, added: Array | None = None
    ) -> FieldSeries:
        """Return the total fields of the incident waves and the response z, with z's charges."""
        x = np.vstack([self.statics.extend(z[self.states]), amplitudes])
        factors = self.statics.problem.resonator.frequency_factors(k)
        traces = self.statics.boundary_values(x, waves)
        charges = self._boundary.charges(traces, self.unknowns(z), factors)
        return FieldSeries(k, x, waves, charges._replace(added=added))

    def charge_terms(self, densities: Array) -> ChargeTerms:
        """Return the coupling to additional charges, which act only on the boundary equations."""
        parts, count = len(self._unit_factors), densities.shape[1]
        source, output = np.zeros((2, parts, self.auxiliary.stop, count))
        if count:
            in_equations = self._boundary.equations.source_from_density(densities)
            source[0, self.auxiliary] = self._root_area * in_equations
            potentials = self._boundary.potential(np.diag(1 / self._root_area[:, 0]))
            output[0, self.auxiliary] = (potentials.T * self._boundary.area) @ densities

        def with_waves(waves: Basis) -> Array:
            return np.zeros((parts, waves.size, count))

        return ChargeTerms(source, output, np.zeros((parts, count, count)), with_waves)

    def source_terms(self, waves: Basis, amplitudes: Array) -> SourceTerms:
        """Return the source terms of incident waves, with rows for states and charges."""
        full_basis = self.statics.full_basis
        size = full_basis.size
        wave_rows = slice(size, None)
        x = np.pad(amplitudes, ((size, 0), (0, 0)))
        wave_traces = self._boundary.traces(waves)
        traces = wave_traces.values(amplitudes)
        potentials = self._boundary.potential(np.diag(1 / self._root_area[:, 0]))
        rules = self.statics.susceptibility.coarsened_for(waves).part_rules
        transforms = [OverlapTransform(rule, full_basis + waves) for rule in rules]

        def volumes(x: Array, **selection: slice) -> Iterator[tuple[Array, Array]]:
            """Yield each spatial part's volume overlaps with x, and the factors that select it."""
            for apply_overlaps, factors in zip(transforms, self._unit_factors, strict=True):
                volume = apply_overlaps(x, **selection)
                self._boundary.add_volume_terms(volume, [full_basis, waves], x, factors)
                yield volume, factors

        def radiated(z: Array, amplitudes: Array) -> Array:
            """Return the overlaps of the total field's polarisation with the `waves`, by part."""
            total_x = np.vstack([self.statics.extend(z[self.states]), amplitudes])
            by_part = volumes(total_x, rows=wave_rows)
            screening = partial(self._boundary.screening, wave_traces, self.unknowns(z))
            return np.array([volume[size:] - screening(factors) for volume, factors in by_part])

        sources = []
        outputs = []
        direct = []
        for volume, factors in volumes(x, columns=wave_rows):
            on_states = self.statics.fold(volume[:size])
            sources.append(np.vstack([on_states, -self._source_from_traces(traces, factors)]))
            weighted = self._boundary.area[:, None] * self._boundary.density(traces, factors)
            outputs.append(np.vstack([on_states, -potentials.T @ weighted]))
            direct.append(volume[size:])
        return SourceTerms(np.array(sources), np.array(outputs), np.array(direct), radiated)
