"""The eigenproblem of a block in the large basis, preconditioned by a diagonalised small basis.

A complete basis obeys the sum rule Σ E_n E_n / k_n = 0, so the coefficients a = κ c / k give
the same field as the paper's coefficients c. In a truncated basis they give a more accurate field,
with a smooth error of order kmax⁻³ that the taper then cancels. Written for a, with ν = 1 / (iκ),
the problem is a symmetric quadratic eigenproblem:

    F(ν) a = (ν² S T⁻² - ν S T⁻¹ - Ṽ) a = 0.

T is the matrix of the states' 1 / (ik), S is a diagonal matrix of signs, and Ṽ is the perturbation
after the static modes have been eliminated. The small basis finds every mode, and inverts F well
enough for Davidson's method (docs/beyond.md, "The sum rule" and "Two levels").
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import eigendecomposition
from rse_solver.linalg.trailing_terms import TrailingTerms
from rse_solver.operators import factory
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics.perturbation import PerturbationOperator
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.wave_number_matrix import WaveNumberMatrix, normalise_modes, to_kappa
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared
from rse_solver.two_level.bases import CACHED_SMALL_BASES, Bases
from rse_solver.two_level.small_modes import SmallModes

# A mode typically moves by this relative amount from the small basis to the large one. The poles of
# the small basis's F⁻¹ are no more accurate than this, so the preconditioner broadens them by it.
POLE_BROADENING = 0.003


@dataclass(frozen=True)
class Diagonalised(SmallModes):
    """The eigendecomposition of T (1 + S Ṽ) in a small basis.

    The eigenproblem ν c = T (1 + S Ṽ) c is the paper's Eq. (B6), written for real functions.
    """

    nu: Array  # The eigenvalues ν = 1 / (iκ).
    left_vectors: Array  # The left eigenvectors, in rows: the inverse of the right eigenvectors.


# No lock is needed, because only one thread works on each block.
@shared(CACHED_SMALL_BASES, wait=False)
def _diagonalise(problem: Problem) -> Diagonalised:
    """Return all the modes of a block in a small basis, from a dense eigendecomposition.

    The modes are the starting vectors for the iteration in the large basis, and they also form its
    preconditioner. The eigenvalues are ν = 1 / (iκ).
    """
    basis = problem.resonant_states()
    if not basis.size:
        empty = np.empty((0, 0), complex)
        no_values = empty.ravel()
        return Diagonalised(
            basis, no_values, empty, complete=True, nu=no_values, left_vectors=empty
        )
    statics = SurfaceStatics(problem)
    # The matrix Ṽ between the resonant states, with the static modes eliminated.
    perturbation = statics.matrix(statics.untruncated(may_overwrite=True))
    nu, right, left = eigendecomposition(statics.wave_numbers.matrix(perturbation))
    # Single precision is accurate enough for starting vectors and for a preconditioner.
    right, left = (vectors.astype(np.complex64) for vectors in (right, left))
    nu = nu + 0j
    return Diagonalised(basis, to_kappa(nu), right, complete=True, nu=nu, left_vectors=left)


class NormalisedModes(NamedTuple):
    """Two representations of the same normalised modes, each with one column per mode."""

    c: Array  # The paper's expansion coefficients.
    vectors: Array  # The eigenvectors of F: a = κ c / k, followed by any auxiliary unknowns.


class TwoLevelPencil:
    """The matrix F(ν) = ν² S T⁻² - ν S T⁻¹ - Ṽ in the large basis, with an approximate inverse.

    This is the matrix pencil on which Davidson's method works: a sum of fixed matrices, each times
    a function of ν = 1 / (iκ). The matrices are applied to vectors, and are never stored. This
    class diagonalises the small basis; the subclass `FactorisedPencil` factorises it at each k.
    """

    is_quadratic = True  # Whether F is a quadratic polynomial in ν.

    def __init__(self, bases: Bases) -> None:
        self.bases = bases

    @cached_property
    def small_modes(self) -> SmallModes:
        """The modes of the small basis."""
        return _diagonalise(self.bases.small_problem)

    @cached_property
    def statics(self) -> SurfaceStatics:
        """The elimination of the static modes in the large basis, by charges on the interfaces."""
        return SurfaceStatics(self.bases.problem)

    @cached_property
    def perturbation(self) -> PerturbationOperator:
        """The perturbation in the large basis, as fixed matrices times frequency factors."""
        return factory.perturbation_operator(self.statics)

    @property
    def trailing_terms(self) -> TrailingTerms:
        """The terms of F that a substrate adds, which couple only the last unknowns."""
        return self.perturbation.trailing_terms

    @property
    def wave_number_matrix(self) -> WaveNumberMatrix:
        """The matrices T and S of the large basis."""
        return self.statics.wave_numbers

    @property
    def size(self) -> int:
        """The number of unknowns: the resonant states, and any auxiliary unknowns."""
        return self.perturbation.auxiliary.stop

    @cached_property
    def _small_rows(self) -> Array:
        """The index in the large basis of each state of the small basis."""
        return self.statics.resonant.rows_of(self.small_modes.basis)

    def embed(self, smaller: Basis, k: Array, c: Array) -> Array:
        """Return vectors of the large basis that have the same fields as modes of a smaller basis.

        `c` holds the coefficients of the modes in the basis `smaller`, one mode per column, and `k`
        their wave numbers. The fields agree up to a constant factor for each mode.
        """
        large = self.statics.resonant
        rows = large.rows_of(smaller)
        padded = np.zeros((large.size, k.size), complex)
        # The taper gives the same state a different amplitude in each of the two bases.
        padded[rows] = c * (smaller.amplitudes / large.amplitudes[rows])[:, None]
        return self.wave_number_matrix.t(padded)

    def factors(self, nu: Array) -> Array:
        """Return the factors of S T⁻², S T⁻¹ and Ṽ in F(ν): shape (3, values of ν)."""
        return np.array([nu**2, -nu, -np.ones(nu.size)])

    def slopes(self, nu: Array) -> Array:
        """Return ν d/dν of the factors of S T⁻², S T⁻¹ and Ṽ in F(ν): shape (3, values of ν)."""
        return np.array([2 * nu**2, -nu, np.zeros(nu.size)])

    def terms(self, a: Array) -> Array:
        """Return S T⁻² a, S T⁻¹ a and Ṽ a, stacked along a new first axis."""
        return np.array([*self.wave_number_matrix.free_terms(a), self.statics.apply(a)])

    def duals(self, a: Array) -> Array:
        """Return the left vectors that make a projection of F symmetric: here, `a` itself."""
        return a

    def pieces(self, a: Array) -> list[Array]:
        """Return the parts of `a` that a subspace should hold separately: here, just `a`."""
        return [a]

    def test_vectors(self, a: Array) -> Array:
        """Return the left vectors T² S a*, which give a projection of F without spurious roots.

        The result is the ordinary orthogonal projection of T² S F, whose leading term is ν² times
        the identity.
        """
        matrix = self.wave_number_matrix
        return matrix.t(matrix.t(matrix.s(a.conj())))

    def precondition(self, nu: Array, source: Array, without: Array | None = None) -> Array:
        """Return an approximation to F(ν)⁻¹ source, where each column has its own value of ν.

        Within the small basis, F⁻¹ is a sum over its modes. The modes with the indices `without`
        are omitted from the sum. The states outside the small basis are only weakly perturbed, so Ṽ
        is neglected for them.
        """
        assert isinstance(self.small_modes, Diagonalised)
        matrix = self.wave_number_matrix
        source = matrix.t(matrix.s(source))
        c = matrix.resolvent(nu, source)
        modal = self.small_modes.left_vectors @ source[self._small_rows].astype(np.complex64)
        gap = nu - self.small_modes.nu[:, None]
        # The factor is 1 / gap, regularised so that it stays finite at a mode.
        modal *= gap.conj() / (abs(gap) ** 2 + abs(POLE_BROADENING * nu) ** 2)
        if without is not None:
            modal[without] = 0
        c[self._small_rows] = self.small_modes.coefficients @ modal
        return matrix.t(c) / nu

    def normalise(self, k: Array, a: Array) -> NormalisedModes:
        """Return the modes with wave numbers `k` and eigenvectors `a`, scaled to aᵀ ν F'(ν) a = 1.

        With this norm, a mode's term in the Green's function has the form of a basis state's term.
        """
        matrix = self.wave_number_matrix
        c = matrix.t_inverse(a)
        c = normalise_modes(k, c, matrix.norm_dual(k, c), self.bases.problem)
        return NormalisedModes(c, matrix.field_coefficients(k, c))
