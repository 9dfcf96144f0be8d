"""The eigenproblem of a block in the large basis, preconditioned by a factorised small basis.

The small basis is LU-factorised at each k, and not diagonalised, if the perturbation depends on k,
or if the basis is large and few modes are wanted (docs/beyond.md, "Dispersion" and "Thin bodies").
With ν = 1 / (ik), the nonlinear eigenproblem is

    F(ν) z = (ν² S T⁻² - ν S T⁻¹ - Σ f_j(k) Q_j) z = 0.

The f_j are the frequency factors, and the Q_j are fixed matrices. The vector z holds the
coefficients a of the resonant states, followed by any auxiliary unknowns: the charges on the
interfaces, and the amplitudes of a substrate's field.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import LUFactors
from rse_solver.operators.wave_number_matrix import normalise_modes, to_kappa, to_nu
from rse_solver.support.arrays import Array
from rse_solver.two_level import small_matrix, small_search
from rse_solver.two_level.bases import Bases, SmallBasisMethod
from rse_solver.two_level.diagonalised import POLE_BROADENING, NormalisedModes, TwoLevelPencil
from rse_solver.two_level.small_modes import SmallModes

# One factorisation is reused as the preconditioner for all k within this relative distance.
_REUSE_DISTANCE = 0.015
# Plasmons lie much closer together than other modes, so their factorisations are reused less.
_REUSE_DISTANCE_FOR_PLASMONS = POLE_BROADENING


class _Preconditioner(NamedTuple):
    """The two factorisations from which F⁻¹ is approximated near one wave number."""

    k: complex  # The wave number near which this preconditioner is used.
    frequency_factors: Array  # The f_j at which the matrices were factorised: shape (1, terms).
    small_inverse: small_matrix.Inverse  # The inverse of F in the small basis.
    auxiliary_block: LUFactors  # The matrix Q₂₂ between the large basis's auxiliary unknowns.


class FactorisedPencil(TwoLevelPencil):
    """The matrix F(ν) in the large basis, for a perturbation that may depend on k in any way.

    Its approximate inverse comes from LU factorisations in the small basis, which are made at a
    few wave numbers and reused nearby.
    """

    def __init__(self, bases: Bases) -> None:
        super().__init__(bases)
        self._resonator = bases.problem.resonator
        self._reuse_distance = (
            _REUSE_DISTANCE_FOR_PLASMONS if bases.problem.has_plasmons else _REUSE_DISTANCE
        )
        self.is_quadratic = self._resonator.has_quadratic_eigenproblem
        self._preconditioners: list[_Preconditioner] = []

    @cached_property
    def small_modes(self) -> SmallModes:
        """The modes of the small basis in the search region, or none if there is no such region."""
        bases = self.bases
        if not bases.search_region:
            return SmallModes.empty(bases.small_problem.resonant_states())
        # The search needs complex k, so it uses the resonator whose measured materials are fitted.
        problem = replace(bases.small_problem, resonator=bases.search_region.resonator, real_k=())
        return small_search.find_modes(problem, bases.search_region, bases.method, bases.max_abs_k)

    @cached_property
    def _small_matrix(self) -> small_matrix.SmallMatrix:
        """F in the small basis. If the search for modes has kept this matrix, it is reused."""
        bases = self.bases
        from_search = (
            self.small_modes.matrix
            if isinstance(self.small_modes, small_search.FoundModes)
            else None
        )
        return from_search or small_search.cached_matrix(
            bases.small_problem, bases.method, bases.max_abs_k
        )

    def factors(self, nu: Array) -> Array:
        """Return the factors of S T⁻², S T⁻¹ and each Q_j in F(ν): shape (terms, values of ν)."""
        return small_matrix.term_factors(self.perturbation.frequency_factors, nu, to_kappa(nu))

    def slopes(self, nu: Array) -> Array:
        """Return ν d/dν of the factor of each term in F(ν): shape (terms, values of ν)."""
        return small_matrix.term_slopes(self.perturbation.frequency_factors, nu, to_kappa(nu))

    def _unperturbed_terms(self, z: Array) -> Array:
        """Return S T⁻² z and S T⁻¹ z, which are zero in the rows of the auxiliary unknowns."""
        states = self.perturbation.states
        terms = np.zeros((2, *z.shape), z.dtype)
        terms[:, states] = self.wave_number_matrix.free_terms(z[states])
        return terms

    def terms(self, z: Array) -> Array:
        """Return S T⁻² z, S T⁻¹ z and Q_j z for each spatial part, stacked along a first axis."""
        return np.concatenate([self._unperturbed_terms(z), self.perturbation.terms(z)])

    def duals(self, z: Array) -> Array:
        """Return the left vectors that make the projection of F onto the columns z symmetric."""
        return self.perturbation.duals(z)

    def test_vectors(self, z: Array) -> Array:
        """Return the left vectors for a projection of F onto z that has no spurious roots."""
        test = self.perturbation.test_vectors(z)
        test[self.perturbation.states] = super().test_vectors(z[self.perturbation.states])
        return test

    def pieces(self, z: Array) -> list[Array]:
        """Return vectors that sum to z, and that a subspace should hold separately."""
        return self.perturbation.pieces(z)

    def embed(self, smaller: Basis, k: Array, c: Array) -> Array:
        """Return vectors z of the large basis with the same fields as modes `c` of a smaller basis.

        The auxiliary unknowns of each mode are computed anew, at its wave number in `k`.
        """
        return self.perturbation.with_auxiliary(k, super().embed(smaller, k, c))

    def _preconditioners_for(self, k: Array) -> list[tuple[_Preconditioner, Array]]:
        """Return the preconditioners that these k need, each with a mask of the k that use it.

        Each k takes the nearest existing preconditioner. If none is near enough, one is added.
        """
        indices = []
        for wave_number in k:
            distances = [abs(existing.k / wave_number - 1) for existing in self._preconditioners]
            # The extra last entry is the minimum if all existing preconditioners are too far away.
            indices.append(np.array([*distances, self._reuse_distance]).argmin())
            if indices[-1] == len(self._preconditioners):
                self._preconditioners.append(self._factorise(wave_number))
        return [(self._preconditioners[i], np.equal(indices, i)) for i in np.unique(indices)]

    def _factorise(self, k: complex) -> _Preconditioner:
        """Return a new preconditioner for wave numbers near k.

        A complex k is close to a mode, where F is singular, so F is factorised at a slightly
        shifted k. A real k is not shifted, because measured data exist only at real k.
        """
        shifted_k = k * (1 + 1j * POLE_BROADENING) if k.imag else k
        factors = self.perturbation.frequency_factors(np.array([shifted_k]))
        distance = self._reuse_distance / 3
        small_inverse = self._small_matrix.inverse_near(self._resonator, shifted_k, distance)
        auxiliary_block = LUFactors(self.perturbation.system(factors[0]))
        return _Preconditioner(k, factors, small_inverse, auxiliary_block)

    def precondition(self, nu: Array, source: Array, without: Array | None = None) -> Array:
        """Return an approximation to F(ν)⁻¹ source, where each column has its own value of ν.

        The method is Gaussian elimination on a partitioned matrix: it eliminates the auxiliary
        unknowns, solves approximately for the states, and substitutes back. `without` is ignored,
        because this inverse is not a sum over modes.
        """
        perturbation = self.perturbation
        result = np.empty(source.shape, complex)
        for preconditioner, columns in self._preconditioners_for(to_kappa(nu)):
            factors = preconditioner.frequency_factors
            right_side = source[:, columns] + 0j
            auxiliary = -preconditioner.auxiliary_block.solve(right_side[perturbation.auxiliary])
            on_states = right_side[perturbation.states] - perturbation.screening(auxiliary, factors)
            a = self._solve_for_states(preconditioner, nu[columns], on_states)
            induced = preconditioner.auxiliary_block.solve(perturbation.source(a, factors))
            result[:, columns] = np.vstack([a, auxiliary + induced])
        return result

    def _solve_for_states(self, preconditioner: _Preconditioner, nu: Array, source: Array) -> Array:
        """Return approximate coefficients a of the states, for a source on the states alone.

        The states of the small basis are solved with its inverse of F. The other states are only
        weakly perturbed, so the perturbation is neglected for them.
        """
        matrix = self.wave_number_matrix
        a = matrix.t(matrix.resolvent(nu, matrix.t(matrix.s(source)))) / nu
        rows = self._small_rows
        padded = np.zeros((preconditioner.small_inverse.size, nu.size), complex)
        padded[: rows.size] = source[rows]
        a[rows] = preconditioner.small_inverse.solve(padded)[: rows.size]
        return a

    def normalise(self, k: Array, z: Array) -> NormalisedModes:
        """Return the modes with wave numbers `k` and eigenvectors `z`, scaled to zᵀ ν F'(ν) z = 1.

        This norm includes the energy that dispersion and the substrate field store.
        """
        if self.is_quadratic:
            return super().normalise(k, z)
        terms = np.concatenate([self._unperturbed_terms(z), self.perturbation.all_terms(z)])
        slope = np.einsum("jm,jnm->nm", self.slopes(to_nu(k)), terms)  # ν F'(ν) z, by columns.
        z = z @ normalise_modes(k, np.eye(k.size) + 0j, self.duals(z).T @ slope, self.bases.problem)
        c = self.wave_number_matrix.t_inverse(z[self.perturbation.states]) * to_nu(k)
        return NormalisedModes(c, z)


def build_pencil(bases: Bases) -> TwoLevelPencil:
    """Return the matrix F(ν) of a block, with the preconditioner that `bases.method` selects."""
    return (
        TwoLevelPencil(bases)
        if bases.method is SmallBasisMethod.DIAGONALISED
        else FactorisedPencil(bases)
    )
