"""The matrix F(ν) = ν² S T⁻² - ν S T⁻¹ - Σ f_j(k) Q_j in a small basis, and its inverse at any k.

`DenseMatrix` factorises all of F. `CondensedMatrix` is for thin bodies, inside which only a few
combinations of the states are linearly independent; their number is the effective rank. "Condensed"
means that only these combinations enter the factorisation. All the others see an empty basis
sphere, whose matrix is inverted separately for each l. The Woodbury identity joins the two parts
(docs/beyond.md, "Thin bodies").

The trailing terms are the Q_j of a substrate. They are zero except in their last rows and columns,
which alone are stored.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
import scipy.linalg
from scipy.sparse import coo_array

from rse_solver.linalg.dense import LUFactors, dominant_eigenvectors, linear_combination, times
from rse_solver.linalg.loewner import Sample
from rse_solver.model.resonator import Resonator
from rse_solver.operators import factory
from rse_solver.operators.empty_sphere import EmptySphere
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics.perturbation import FrequencyFactors, PerturbationOperator
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.transform import OverlapTransform
from rse_solver.operators.wave_number_matrix import to_nu
from rse_solver.requirements import weyl
from rse_solver.support.arrays import Array
from rse_solver.two_level.bases import SmallBasisMethod

# A condensed matrix omits a combination of states if its eigenvalue of G χ (the Green's function
# times the susceptibility) would be below this. The omission moves a mode by far less than the
# truncation of the small basis does.
_MIN_COUPLING = 3e-3


def term_factors(frequency_factors: FrequencyFactors, nu: Array, k: Array) -> Array:
    """Return the factors of S T⁻², S T⁻¹ and each Q_j in F(ν): shape (terms, values of ν).

    `nu` and `k` describe the same points, with ν = 1 / (ik).
    """
    return np.vstack([nu**2, -nu, -frequency_factors(k).T])


def term_slopes(frequency_factors: FrequencyFactors, nu: Array, k: Array) -> Array:
    """Return ν d/dν of the factors of S T⁻², S T⁻¹ and each Q_j: shape (terms, values of ν).

    `nu` and `k` describe the same points, with ν = 1 / (ik). So ν d/dν equals -k d/dk.
    """
    return np.vstack([2 * nu**2, -nu, frequency_factors.slope(k).T])


class Inverse(Protocol):
    """A factorised matrix with `size` rows."""

    size: int

    def solve(self, x: Array, *, transposed: bool = False) -> Array:
        """Return the inverse of the matrix, or of its transpose, times the columns x."""


class SmallMatrix(ABC):
    """The matrix F(ν) of one block in a small basis, stored as its frequency-independent terms.

    The methods take the resonator as an argument, so the same stored terms serve for measured
    materials and for their fits.

    The matrices Q_j act on *reduced coordinates*. In a condensed matrix, these are the combinations
    of states that are linearly independent inside the body, followed by the auxiliary unknowns. In
    a dense matrix they are simply all the unknowns.
    """

    part_matrices: Array  # The Q_j of the spatial parts: shape (parts, reduced size, reduced size).

    def __init__(self, perturbation: PerturbationOperator) -> None:
        self.states = perturbation.states
        self.size = perturbation.auxiliary.stop
        self._frequency_factors = perturbation.frequency_factors
        self._trailing_terms = perturbation.trailing_terms
        self._wave_number_matrix = perturbation.statics.wave_numbers
        sources = perturbation.uniform_sources()
        # These right and left probe vectors give the response to the block's uniform fields.
        self.uniform_field_probes = sources, perturbation.duals(sources)

    @abstractmethod
    def inverse_at(self, resonator: Resonator, k: complex) -> Inverse:
        """Return F factorised at the wave number k, with the materials of this resonator."""

    def inverse_near(self, resonator: Resonator, k: complex, distance: float) -> Inverse:
        """Return F factorised at k, or at any wave number within this relative distance of k.

        The freedom lets a subclass reuse an earlier factorisation.
        """
        return self.inverse_at(resonator, k)

    @property
    @abstractmethod
    def effective_rank(self) -> int:
        """About how many combinations of the states are linearly independent inside the body."""

    def to_reduced(self, z: Array) -> Array:
        """Return the reduced coordinates of the columns z, on which the matrices Q_j act."""
        return z

    def from_reduced(self, w: Array) -> Array:
        """Return the transpose of the map `to_reduced`, applied to the columns w."""
        return w

    def _term_weights(
        self, function: Callable[..., Array], resonator: Resonator, k: complex
    ) -> list[Array]:
        """Return the values of `function`, `term_factors` or `term_slopes`, at one wave number.

        They are split into three arrays: for the two unperturbed terms, for the spatial parts, and
        for the trailing terms.
        """
        point = np.array([k])
        frequency_factors = replace(self._frequency_factors, resonator=resonator)
        weights = function(frequency_factors, to_nu(point), point)[:, 0] + 0j
        return np.split(weights, [2, 2 + len(self.part_matrices)])

    def _weighted_sum(self, part_weights: Array, trailing_weights: Array) -> Array:
        """Return the weighted sum of all the Q_j, trailing terms too, in reduced coordinates."""
        matrix = linear_combination(part_weights, self.part_matrices)
        self._trailing_terms.add_to(trailing_weights, matrix)
        return matrix

    def sample(self, resonator: Resonator, sources: Array, outputs: Array, k: complex) -> Sample:
        """Return the transfer function H(k) = outputsᵀ F⁻¹ sources, for the Loewner method.

        The sample also holds dH/dk = -outputsᵀ F⁻¹ (dF/dk) F⁻¹ sources, and the rows of
        F⁻¹ sources that belong to the states.
        """
        inverse = self.inverse_at(resonator, k)
        right = inverse.solve(sources + 0j)
        left = inverse.solve(outputs + 0j, transposed=True)

        # `derivative` is built up, term by term, as -k (dF/dk) right.
        unperturbed, parts, trailing = self._term_weights(term_slopes, resonator, k)
        reduced = self.to_reduced(right)
        derivative = linear_combination(parts, times(self.part_matrices, reduced))
        self._trailing_terms.add_products(trailing[:, None], reduced, derivative)
        derivative = self.from_reduced(derivative)
        unperturbed_terms = np.array(self._wave_number_matrix.free_terms(right[self.states]))
        derivative[self.states] += linear_combination(unperturbed, unperturbed_terms)
        return Sample(outputs.T @ right, left.T @ derivative / k, right[self.states])


class DenseMatrix(SmallMatrix):
    """F(ν) in a small basis, assembled in full and LU-factorised at each k."""

    def __init__(self, perturbation: PerturbationOperator) -> None:
        super().__init__(perturbation)
        self.part_matrices = perturbation.matrices()
        identity = np.eye(self.states.stop)
        self._unperturbed_terms = [
            coo_array(term) for term in self._wave_number_matrix.free_terms(identity)
        ]

    @property
    def effective_rank(self) -> int:
        """Half the number of states, as those at k and at -k* have nearly the same field."""
        return self.states.stop // 2

    def inverse_at(self, resonator: Resonator, k: complex) -> LUFactors:
        """Return the LU factorisation of F at the wave number k."""
        unperturbed, parts, trailing = self._term_weights(term_factors, resonator, k)
        matrix = self._weighted_sum(parts, trailing)
        for weight, term in zip(unperturbed, self._unperturbed_terms, strict=True):
            matrix[term.coords] += weight * term.data
        return LUFactors(matrix)


class CondensedMatrix(SmallMatrix):
    """F(ν) in a small basis, as a low-rank update F0 + B M Bᵀ of the matrix of an empty sphere.

    F0 belongs to a basis sphere that contains only the medium. The few columns of B span the fields
    of the states inside the body. M is the weighted sum of the Q_j in these reduced coordinates,
    without the share that F0 already contains. The approximation holds for |κ| up to `max_abs_k`.
    """

    def __init__(self, perturbation: PerturbationOperator, max_abs_k: float) -> None:
        super().__init__(perturbation)
        statics = perturbation.statics
        self._empty_sphere = EmptySphere(statics)
        self._inverses: dict[complex, Inverse] = {}
        # `scale` estimates the square root of each state's weight in the Green's function.
        scale = np.minimum(max_abs_k / abs(self._wave_number_matrix.k), 1)[:, None]
        combinations = _independent_combinations(statics, scale, max_abs_k)
        self._columns = combinations / scale  # The matrix B.
        auxiliary = np.eye(self.size - self.states.stop)
        terms = perturbation.terms(scipy.linalg.block_diag(combinations * scale, auxiliary))
        rank = combinations.shape[1]
        terms[0, self.states, :rank] -= self._empty_sphere.apply(combinations * scale)
        on_states = (combinations * scale).T @ terms[:, self.states]
        self.part_matrices = np.concatenate([on_states, terms[:, self.states.stop :]], axis=1)

    @property
    def effective_rank(self) -> int:
        """The number of columns of B."""
        return self._columns.shape[1]

    def to_reduced(self, z: Array) -> Array:
        """Return the columns z with Bᵀ applied to the states' rows, and the other rows kept."""
        return np.vstack([times(self._columns.T, z[self.states]), z[self.states.stop :]])

    def from_reduced(self, w: Array) -> Array:
        """Return the columns w with B applied to the first rows, and the auxiliary rows kept."""
        rank = self.effective_rank
        return np.vstack([times(self._columns, w[:rank]), w[rank:]])

    def inverse_near(self, resonator: Resonator, k: complex, distance: float) -> Inverse:
        """Return a stored inverse from within this relative distance of k, or else a new one at k.

        These inverses are in single precision, which is accurate enough for a preconditioner.
        """
        for stored_k, inverse in self._inverses.items():
            if abs(stored_k / k - 1) < distance:
                return inverse
        return self._inverses.setdefault(k, self.inverse_at(resonator, k, np.complex64))

    def inverse_at(
        self, resonator: Resonator, k: complex, dtype: type = complex
    ) -> "_WoodburyInverse":
        """Return the inverse of F at the wave number k, by the Woodbury identity."""
        unperturbed, parts, trailing = self._term_weights(term_factors, resonator, k)
        body_matrix: Array = self._weighted_sum(parts, trailing).astype(dtype, copy=False)
        columns = self._columns.astype(body_matrix.real.dtype, copy=False)
        empty_inverse = self._empty_sphere.inverse(unperturbed, dtype)
        return _WoodburyInverse(empty_inverse, columns, body_matrix)


def _independent_combinations(statics: SurfaceStatics, scale: Array, max_abs_k: float) -> Array:
    """Return orthonormal columns that, times `scale`, span the states' fields inside the body.

    They are the dominant eigenvectors of the overlap matrix of the scaled states, in which each
    region of the body is weighted with its |eps - 1|, or with 1 if that is larger. `scale` is a
    column with one entry per state.
    """
    problem = statics.problem
    strengths = abs(problem.resonator.largest_eps_near(max_abs_k) - 1)
    # A material that is weak at this k may be stronger at another k. Region 0 is the medium.
    strengths[1:] = np.maximum(strengths[1:], 1)
    transform = OverlapTransform(
        statics.susceptibility.regions.weighted(strengths), statics.full_basis
    )

    def apply_overlaps(x: Array) -> Array:
        return scale * statics.fold(transform(statics.extend(scale * x)))

    expected = int(weyl.effective_rank(problem, problem.kmax))
    return dominant_eigenvectors(
        apply_overlaps, statics.resonant.size, min_eigenvalue=_MIN_COUPLING, expected=expected
    )


class _WoodburyInverse:
    """The inverse of F0 + B M Bᵀ, by the Woodbury identity.

    `empty_inverse` applies F0⁻¹, `columns` is B, and `body_matrix` is M, which is overwritten. M
    has additional last rows and columns for the auxiliary unknowns, which do not occur in F0.
    """

    def __init__(
        self, empty_inverse: Callable[[Array], Array], columns: Array, body_matrix: Array
    ) -> None:
        rank = columns.shape[1]
        self.size = len(columns) + len(body_matrix) - rank
        self._empty_inverse = empty_inverse
        # F0⁻¹ B holds the field that each column of B radiates in the empty sphere.
        self._radiated = empty_inverse(columns.astype(body_matrix.dtype))
        # The first rows of M give the currents that a field induces in the body.
        self._currents = body_matrix[:rank].copy()
        # The first rows of M are then replaced by the rows of 1 + Bᵀ F0⁻¹ B M.
        body_matrix[:rank] = times(columns.T, self._radiated) @ self._currents
        body_matrix[range(rank), range(rank)] += 1
        self._factors = LUFactors(body_matrix)

    def solve(self, x: Array, *, transposed: bool = False) -> Array:
        """Return the inverse of F0 + B M Bᵀ, or of its transpose, times the columns x."""
        states, auxiliary = np.split(x.astype(self._radiated.dtype), [len(self._radiated)])
        rank = len(self._currents)
        field_in_body = self._radiated.T @ states  # Equal to Bᵀ F0⁻¹ x, because F0 is symmetric.
        if transposed:
            source = -self._currents.T @ field_in_body
            source[rank:] += auxiliary
            w = self._factors.solve(source, transposed=True)
            currents = w[:rank]
        else:
            w = self._factors.solve(np.vstack([field_in_body, auxiliary]))
            currents = -self._currents @ w
        return np.vstack([self._empty_inverse(states) + self._radiated @ currents, w[rank:]])


def build(problem: Problem, method: SmallBasisMethod, max_abs_k: float) -> SmallMatrix:
    """Return F(ν) for a block in its small basis, in condensed form if `method` asks for it.

    `max_abs_k` is the largest |κ| at which the matrix will be inverted.
    """
    perturbation = factory.perturbation_operator(SurfaceStatics(problem))
    if method is SmallBasisMethod.CONDENSED:
        return CondensedMatrix(perturbation, max_abs_k)
    return DenseMatrix(perturbation)
