"""The reduced model of one symmetry block: F(ν) x = b, solved by projection onto a real subspace.

F is the matrix of the expansion, b holds the source terms of an incident field, and ν = 1 / (iκ).
The projected system is small, so it is cheap to solve at any number of frequencies
(docs/beyond.md, "Scattering").
"""

import numpy as np

from rse_solver.incident.sources import FrequencyGrid, InterpolatedSources
from rse_solver.linalg.davidson import Subspace
from rse_solver.linalg.dense import linear_combination, slices, times
from rse_solver.model.resonator import Resonator
from rse_solver.operators.wave_number_matrix import to_kappa, to_nu
from rse_solver.support.arrays import Array

# Frequencies are processed in batches of about this many pairs of a spherical wave and a subspace
# vector, so that a batch stays in the processor's cache.
_PAIRS_PER_BATCH = 30_000


class ProjectedSources:
    """The source terms at the interpolation nodes, projected onto a subspace that may grow.

    Each vector of the subspace is projected only once.
    """

    def __init__(self, sources: InterpolatedSources, subspace: Subspace) -> None:
        self.subspace = subspace
        self._sources = sources
        self._by_group: list[tuple[Array, Array, Array]] = []

    def _project_group(self, vectors: Array) -> tuple[Array, Array, Array]:
        """Return the three arrays of `projections` for one group of the subspace's vectors."""
        terms = self._sources.terms_at_nodes
        source = output = _project(terms.source, self.subspace.pencil.duals(vectors))
        if terms.output is not terms.source:
            output = _project(terms.output, vectors)
        if not self._sources.wave_basis:  # The patterns are then the waves themselves.
            return source, output, output
        no_incident_waves = np.zeros((self._sources.waves_at_nodes.size, vectors.shape[1]))
        return source, output, terms.radiated(vectors, no_incident_waves).swapaxes(1, 2)

    def projections(self) -> list[Array]:
        """Return the couplings between the incident fields and all present vectors of the subspace.

        The three arrays say how the patterns drive each vector, how each vector radiates into the
        patterns, and how it radiates into the spherical waves. The first two have the shape
        (spatial parts, vectors, patterns × nodes), and the third (spatial parts, vectors, waves ×
        nodes). The patterns are real combinations of the waves that span the incident fields.
        """
        new_groups = self.subspace.vector_groups[len(self._by_group) :]
        self._by_group += map(self._project_group, new_groups)
        return [np.concatenate(groups, axis=1) for groups in zip(*self._by_group, strict=True)]


class ReducedModel:
    """The response of one symmetry block, from a small linear system at each frequency.

    The permittivity may depend on the frequency in any way. `peaks` are the real wave numbers at
    which the response may have narrow lines.
    """

    def __init__(self, projected: ProjectedSources, peaks: Array, resonator: Resonator) -> None:
        self.peaks = peaks
        self._lossy = not resonator.lossless
        self._substrate_takes_power = resonator.has_general_substrate
        # F(ν) is Σ factors(ν)[j] terms[j]. The terms from index 2 on belong to the perturbation.
        self._factors = projected.subspace.pencil.factors
        self._terms = projected.subspace.projected_matrices()
        self._source, pattern_output, self._wave_output = projected.projections()
        self._symmetric_source = (self._source + pattern_output) / 2

    def solution(self, grid: FrequencyGrid) -> Array:
        """Return F(ν)⁻¹ b in the subspace: shape (frequencies, incident fields, vectors)."""
        systems = linear_combination(self._factors(to_nu(grid.k)).T, self._terms)
        return np.linalg.solve(systems, grid.sources(self._source).swapaxes(1, 2)).swapaxes(1, 2)

    def matrices(self, grid: FrequencyGrid) -> Array:
        """Return T / iκ³ and the Hermitian forms of some powers, each divided by κ³.

        A lossy body has the form of the absorbed power. A substrate that may guide or absorb light
        adds the form of the scattered power, which comes last. The result has the shape (1 to 3,
        frequencies, waves, incident fields).
        """
        frequency_count, wave_count, _ = grid.born.shape
        count = 1 + self._lossy + self._substrate_takes_power
        shape = count, frequency_count, wave_count, grid.incident_field_count
        result = np.empty(shape, complex)
        batch_size = max(1, _PAIRS_PER_BATCH // (2 * wave_count * len(self._terms[0]) + 1))
        for batch in slices(frequency_count, batch_size):
            result[:, batch] = self._batch_matrices(grid[batch])
        return result

    def _batch_matrices(self, grid: FrequencyGrid) -> list[Array]:
        """Return the list of the `matrices` for one batch of frequencies."""
        y = self.solution(grid)
        t = grid.for_incident_fields(grid.born) + grid.outputs(self._wave_output) @ y.swapaxes(1, 2)
        matrices = [t, self._absorption(grid, y)] if self._lossy else [t]
        return (
            [*matrices, self._scattering(grid, y, t)] if self._substrate_takes_power else matrices
        )

    def _scattering(self, grid: FrequencyGrid, y: Array, t: Array) -> Array:
        """Return the Hermitian form of the scattered power: (frequencies, waves, incident fields).

        It is the power that the polarisation would radiate in the medium alone, plus the work that
        it does against the reflected field. This equals extinction minus absorption, but stays
        accurate for a small body. `y` is the solution, and `t` is T / iκ³.
        """
        first = 2 + len(self._symmetric_source)
        # The terms of the substrate enter F with a minus sign.
        factors = -self._factors(to_nu(grid.k))[first:].T
        reflection = linear_combination(factors, self._terms[first:]).imag
        half = y.conj() @ reflection @ y.swapaxes(1, 2) / 2
        radiated = grid.k[:, None, None] ** 3 * t.conj().swapaxes(1, 2) @ t
        form = radiated + half + half.conj().swapaxes(1, 2)
        return form if grid.fields_in_waves is None else grid.fields_in_waves @ form

    def _absorption(self, grid: FrequencyGrid, y: Array) -> Array:
        """Return the Hermitian form ∫ Im(eps) E*·E dV: shape (frequencies, waves, incident fields).

        E is the incident field plus the field of the solution `y`. So the form is a sum of the
        imaginary parts of the Born term, the source terms and the perturbation. If it were taken
        as extinction minus scattering, a weak absorption would be lost in their errors.
        """
        if np.iscomplexobj(grid.frequency_factors):
            # The spatial parts are real, and the loss is in their frequency factors.
            spatial_parts = self._terms[2 : 2 + len(self._symmetric_source)]
            loss_factors = grid.frequency_factors.imag
            driven = y @ linear_combination(loss_factors, spatial_parts) / 2
            driven = driven + grid.sources(self._symmetric_source, loss_factors)
        else:
            driven = y @ self._terms[2].imag / 2 + grid.sources(self._symmetric_source.imag)
        half = y.conj() @ driven.swapaxes(1, 2)
        form = half + half.conj().swapaxes(1, 2)
        if grid.fields_in_waves is None:
            return grid.born.imag + form
        born = grid.fields_in_waves.conj().swapaxes(1, 2) @ grid.for_incident_fields(grid.born.imag)
        return grid.fields_in_waves @ (born + form)


class SumOverPoles(ReducedModel):
    """A reduced model that is evaluated as a sum over its poles, with no solve at each frequency.

    F(ν) must be quadratic in ν, as it is for constant permittivities without a substrate. One
    diagonalisation of its companion matrix then gives all the poles. The sum loses some digits.
    """

    def __init__(self, projected: ProjectedSources, resonator: Resonator) -> None:
        super().__init__(projected, np.empty(0), resonator)
        (source,) = self._source
        self._poles, eigenvectors = np.linalg.eig(_companion_matrix(self._terms))
        self.peaks = to_kappa(self._poles).real
        self._vectors = eigenvectors[: len(source)]
        right_side = np.vstack([np.zeros_like(source), np.linalg.solve(self._terms[0], source)])
        # `FrequencyGrid` reads these two arrays by columns, so they are stored in Fortran order.
        self._pole_sources = np.asfortranarray(np.linalg.solve(eigenvectors, right_side))[None]
        self._pole_outputs = np.asfortranarray(self._vectors.T @ self._wave_output[0])[None]

    def _pole_amplitudes(self, grid: FrequencyGrid) -> Array:
        """Return the amplitudes of the eigenvectors: (frequencies, incident fields, poles)."""
        return grid.sources(self._pole_sources) * (1 / (to_nu(grid.k)[:, None, None] - self._poles))

    def solution(self, grid: FrequencyGrid) -> Array:
        """Return F(ν)⁻¹ b in the subspace: shape (frequencies, incident fields, vectors)."""
        return self._pole_amplitudes(grid) @ self._vectors.T

    def _batch_matrices(self, grid: FrequencyGrid) -> list[Array]:
        """Return a list of T / iκ³ and any absorption over κ³, for one batch of frequencies."""
        amplitudes = self._pole_amplitudes(grid)
        born = grid.for_incident_fields(grid.born)
        t = born + grid.outputs(self._pole_outputs) @ amplitudes.swapaxes(1, 2)
        return [t, self._absorption(grid, amplitudes @ self._vectors.T)] if self._lossy else [t]


def _companion_matrix(terms: Array) -> Array:
    """Return the matrix that linearises the quadratic eigenproblem (ν² A - ν B - C) y = 0.

    `terms` holds A, B and C. The result has the eigenvalues ν and the eigenvectors (y, ν y).
    """
    a, b, c = terms
    size = len(a)
    return np.vstack([np.eye(size, 2 * size, size), np.linalg.solve(a, np.hstack([c, b]))])


def _project(matrices: Array, vectors: Array) -> Array:
    """Return vectorsᵀ @ matrix for each matrix of a stack, without complex conjugation."""
    return np.array([times(matrix.T, vectors).T for matrix in matrices])
