"""A block in a large basis, with a small one that is diagonalised outright.

A complete basis obeys the sum rule Σ E_n E_n / k_n = 0, so the coefficients a = κ c / k give
the same field as c. In a truncated basis they give a better one, with a clean error of order
kmax⁻³ that the taper then cancels. Written for a, with ν = 1 / (iκ), the problem is symmetric:

    F(ν) a = (ν² S T⁻² - ν S T⁻¹ - Ṽ) a = 0.

The small basis finds every mode, and inverts F well enough for Davidson's method (docs/beyond.md,
"The sum rule" and "Two levels").
"""

from dataclasses import dataclass, replace

import numpy as np

from rse.basis.channels import Basis
from rse.operators.problem import Problem, Window
from rse.operators.propagator import to_kappa
from rse.operators.statics.surface import SurfaceStatics
from rse.support.arrays import Array
from rse.support.memo import shared

# How far, relative, the large basis may move a mode of the small one. `first_bases` makes the small
# one large enough for that; `python -m benchmarks.calibrate drift` shows the moves.
DRIFT = 0.03
_BLUR = 0.003  # a typical move: the small basis's poles are known no better, and are widened by it


@dataclass(frozen=True)
class Bases:
    """A block's problem in the large basis, and the cut-off of its small one."""

    problem: Problem
    kmax_small: float


@dataclass(frozen=True)
class SmallBasis:
    """The eigendecomposition of T (1 + S Ṽ), the paper's own problem."""

    basis: Basis
    nu: Array
    right: Array
    left: Array

    @property
    def k(self) -> Array:
        return to_kappa(self.nu)

    def near(self, window: Window) -> Array:
        """The modes that the large basis may move into the window."""
        return np.flatnonzero(window.holds(self.k, DRIFT * abs(self.k)) & (self.k.real > 0))


def small_basis(bases: Bases) -> SmallBasis:
    return _diagonalised(replace(bases.problem, kmax=bases.kmax_small, weight=None))


@shared(256, wait=False)  # one for each block, which no other thread asks for
def _diagonalised(problem: Problem) -> SmallBasis:
    basis = problem.resonant_states()
    if not basis.size:
        nothing = np.empty((0, 0), complex)
        return SmallBasis(basis, nothing.ravel(), nothing, nothing)
    statics = SurfaceStatics(problem)
    perturbation = statics.matrix(statics.untruncated(last=True))
    nu, right = np.linalg.eig(statics.propagator.matrix(perturbation))
    left = np.linalg.inv(right.astype(complex))
    # Single precision is plenty for a preconditioner.
    return SmallBasis(basis, nu + 0j, right.astype(np.complex64), left.astype(np.complex64))


class TwoLevel:
    """F in the large basis, as a `davidson.Pencil`, and its approximate inverse."""

    def __init__(self, bases: Bases) -> None:
        self.statics = SurfaceStatics(bases.problem)
        self.small = small_basis(bases)
        self.propagator = self.statics.propagator
        self.size = self.statics.resonant.size
        self._small_rows = self.statics.resonant.rows_of(self.small.basis)

    def embedded(self, smaller: Basis, c: Array) -> Array:
        """The a of modes with the coefficients c in a smaller basis, up to a factor."""
        padded = np.zeros((self.size, c.shape[1]), complex)
        padded[self.statics.resonant.rows_of(smaller)] = c
        return self.propagator.t(padded)

    def terms(self, a: Array) -> Array:
        """S T⁻² a, S T⁻¹ a and Ṽ a."""
        once = self.propagator.t_inverse(a)
        twice = self.propagator.t_inverse(once)
        return np.array([self.propagator.s(twice), self.propagator.s(once), self.statics.apply(a)])

    def test_vectors(self, a: Array) -> Array:
        """These make the projection the ordinary one of T² S F, which starts with ν² times 1."""
        return self.propagator.t(self.propagator.t(self.propagator.s(a.conj())))

    def precondition(self, nu: Array, source: Array, without: Array | None = None) -> Array:
        """About F(ν)⁻¹ source, column by column, less the part of the small modes `without`."""
        source = self.propagator.t(self.propagator.s(source))
        c = self.propagator.resolvent(nu, source)  # the further states hardly feel Ṽ
        modal = self.small.left @ source[self._small_rows].astype(np.complex64)
        gap = nu - self.small.nu[:, None]
        modal *= gap.conj() / (abs(gap) ** 2 + abs(_BLUR * nu) ** 2)
        if without is not None:
            modal[without] = 0
        c[self._small_rows] = self.small.right @ modal
        return self.propagator.t(c) / nu
