"""The modes of one symmetry block in one pair of bases.

The modes are found approximately in the small basis, and refined in the large basis by Davidson's
method. The width of a narrow line is then taken from its energy balance. Wave numbers κ are in
units of 1 / (basis radius).
"""

from dataclasses import dataclass, replace

import numpy as np

from rse_solver.linalg import davidson
from rse_solver.linalg.matching import partners
from rse_solver.modes import (
    energy_balance,
    fit_errors,
    lost_modes,
    measured_loss,
    measured_surroundings,
)
from rse_solver.operators.problem import BasisSize, Problem, Window, max_trusted_k
from rse_solver.operators.wave_number_matrix import to_kappa, to_nu
from rse_solver.requirements.search_regions import MAX_DRIFT
from rse_solver.support.arrays import Array
from rse_solver.two_level import factorised, taper
from rse_solver.two_level.bases import Bases
from rse_solver.two_level.diagonalised import TwoLevelPencil
from rse_solver.two_level.small_modes import SmallModes

# The lowest min_q that can be requested. There are infinitely many modes of lower Q.
LOWEST_Q = 0.1
# Above this Q a line is called narrow, and the energy balance gives Im κ more accurately than the
# eigenvalue does.
NARROW_LINE_Q = 150
# A mode within this relative distance of the window may still move into it in a larger basis.
WINDOW_MARGIN = 0.005

# From the second basis on, modes that are too far from the window to reach it are dropped. A mode
# is assumed to move at most this many times as far as any mode has moved since the small basis.
# A body with plasmons keeps all its modes, as plasmon eigenvalues converge in plateaus and jumps.
_FUTURE_DRIFT_FACTOR = 2

# Davidson's method continues until each mode's relative residual is below this fraction of tol.
_RESIDUAL_OVER_TOL = 1 / 50
# The residual must also be below this fraction of |Im κ / κ|, because only a tiny part of a narrow
# line's field radiates.
_RESIDUAL_OVER_WIDTH = 5e-4
_MIN_RESIDUAL = 1e-14  # Rounding errors prevent a smaller residual.
# This relative residual is small enough for a mode far from the window, which will not be listed.
_RESIDUAL_OUTSIDE_WINDOW = 1e-4


@dataclass(frozen=True)
class InitialModes:
    """The modes of a block in its previous large basis, from which the next refinement starts."""

    problem: Problem  # The block in the previous large basis.
    k: Array  # The eigenvalues κ in that basis.
    c: Array  # The expansion coefficients in that basis, with one column per mode.


@dataclass(frozen=True)
class BlockSolution:
    """The modes of one block in and near the window, as one large basis gives them."""

    k: Array  # The eigenvalues κ, in units of 1 / (basis radius).
    # The eigenvalues with a more accurate Im κ, from the energy balance and from the measured loss.
    corrected_k: Array
    c: Array  # The normalised expansion coefficients, with one column per mode.
    residual: Array  # How far each κ may be from the exact eigenvalue of this basis.
    taper_shift: Array  # The relative shift that the states within the taper give each κ.
    size: BasisSize  # The numbers of resonant states and of mesh nodes in the large basis.
    drift: float  # The largest relative shift from the small basis, of any mode in the window.
    too_broad: Array  # The approximate κ of the modes in the range whose Q is below min_q.
    fit_error: Array  # The uncertainty of each κ that the fits of measured materials cause.
    fit_im_error: Array  # The uncertainty that the fits cause in Im `corrected_k`.
    complete: bool  # Whether the search converged, and no wanted mode was lost in the refinement.

    @classmethod
    def empty(cls, too_broad: Array, *, complete: bool) -> "BlockSolution":
        """Return a solution with no modes."""
        no_modes = np.empty(0, complex)
        return cls(
            k=no_modes,
            corrected_k=no_modes,
            c=np.empty((0, 0)),
            residual=no_modes.real,
            taper_shift=no_modes.real,
            size=BasisSize(),
            drift=0.0,
            too_broad=too_broad,
            fit_error=no_modes.real,
            fit_im_error=no_modes.real,
            complete=complete,
        )


def solve_block(
    bases: Bases, start: InitialModes | None, window: Window, tol: float
) -> BlockSolution:
    """Return the modes of one block in and near the window, refined in the large basis.

    Davidson's method starts from the modes `start` of the previous large basis, or from the modes
    of the small basis if `start` is None. It iterates until the residuals are well below `tol`.
    """
    pencil = factorised.build_pencil(bases)
    small = pencil.small_modes
    too_broad = _modes_below_min_q(small.k, bases, window)
    empty_solution = BlockSolution.empty(too_broad, complete=small.complete)
    # For each mode that is refined, this is the index of that mode in the small basis.
    small_indices = small.indices_near(window)
    if not small_indices.size:
        return empty_solution

    if start:
        initial_k = start.k
        initial_vectors = pencil.embed(start.problem.resonant_states(), initial_k, start.c)
        small_indices = small_indices[partners(initial_k, small.k[small_indices])]
    else:
        initial_k = small.k[small_indices]
        initial_vectors = pencil.embed(small.basis, initial_k, small.coefficients[:, small_indices])
    # A fit can have more loss than its data. Adding this to κ removes that loss before κ is
    # compared with the window, so that the fit cannot push a mode below min_q.
    loss_correction = 1j * measured_loss.width_added_by_fits(bases.problem.resonator, initial_k)

    def refine(columns: Array, fixed_value_steps: int) -> davidson.Eigenpairs:
        """Run Davidson's method on the modes with these indices, in one common subspace."""
        return davidson.refine(
            pencil,
            to_nu(initial_k[columns]),
            initial_vectors[:, columns],
            precondition=lambda nu, residual: pencil.precondition(
                nu, residual, without=small_indices
            ),
            unconverged=lambda nu, residuals: _needs_iteration(
                to_kappa(nu), loss_correction[columns], residuals, window, tol
            ),
            fixed_value_steps=fixed_value_steps,
        )

    pairs = refine(np.arange(initial_k.size), fixed_value_steps=0)
    lost = np.zeros(initial_k.size, bool)
    if search_region := bases.search_region:
        # Only a factorised small basis has a search region. A coarse mesh has spurious plasmons,
        # which a finer one lacks, so lost modes are dropped. But a mode in the search region is
        # tried again, and the result is incomplete if that mode stays lost.
        wanted = window.contains(initial_k) & ~search_region.in_accumulation_region(initial_k)
        pairs = lost_modes.recover(pairs, initial_k, wanted, refine)
        lost = lost_modes.is_lost(pairs, initial_k)
        complete = small.complete and not np.any(lost & wanted)
        empty_solution = replace(empty_solution, complete=complete)

    k = to_kappa(pairs.values)
    retained = ~lost
    drifts = np.zeros(k.size)
    drifts[retained] = _relative_drifts(k[retained], initial_k[retained], small)
    if start and not bases.problem.has_plasmons:
        slack = WINDOW_MARGIN + _FUTURE_DRIFT_FACTOR * drifts.max() + pairs.residuals
        retained &= window.contains(k + loss_correction, slack * abs(k))
    drift = float(drifts[window.contains(k) | window.contains(initial_k)].max(initial=0))
    if not retained.any():
        return replace(empty_solution, drift=drift)

    k = k[retained]
    c, vectors = pencil.normalise(k, pairs.vectors[:, retained])
    corrected_k, fit_error, fit_im_error = _correct_imaginary_parts(
        pencil, k, loss_correction[retained], vectors
    )
    best_k = small.k.copy()  # The best known κ of every mode of the small basis.
    best_k[small_indices[retained]] = corrected_k
    return replace(
        empty_solution,
        k=k,
        corrected_k=corrected_k,
        c=c,
        residual=pairs.residuals[retained] * abs(k),
        taper_shift=_taper_shift(pencil, k, c),
        size=pencil.statics.size(pencil.statics.untruncated()),
        drift=drift,
        too_broad=_modes_below_min_q(best_k, bases, window),
        fit_error=fit_error,
        fit_im_error=fit_im_error,
    )


def _taper_shift(pencil: TwoLevelPencil, k: Array, c: Array) -> Array:
    """Return the relative shift |δκ / κ| that the states within the taper give each mode.

    To first order, the shift is the contribution of those states to aᵀ (F + Ṽ) a, where a is the
    mode's eigenvector and F + Ṽ is the unperturbed matrix of the eigenproblem. `c` holds the
    normalised expansion coefficients, with one column per mode.
    """
    matrix = pencil.wave_number_matrix
    tapered = abs(pencil.statics.resonant.inner_k) > taper.START * pencil.bases.problem.kmax
    by_state = c * matrix.s(c - matrix.field_coefficients(k, c))
    return abs(np.sum(by_state[tapered], axis=0))


def _relative_drifts(k: Array, initial_k: Array, small: SmallModes) -> Array:
    """Return how far each refined κ has moved, relative to its size.

    The result is the larger of its distances from its initial value and from the matching mode of
    the small basis.
    """
    return np.maximum(abs(small.k[partners(k, small.k)] / k - 1), abs(k / initial_k - 1))


def _correct_imaginary_parts(
    pencil: TwoLevelPencil, k: Array, loss_correction: Array, vectors: Array
) -> tuple[Array, Array, Array]:
    """Return κ with a more accurate Im κ, and the uncertainties of κ and of Im κ due to any fits.

    A narrow line takes Im κ from its energy balance. For measured materials, Im κ is evaluated with
    the data in place of the fit. `k + loss_correction` estimates κ without the loss that only the
    fits have, and decides which lines are narrow. `vectors` are the normalised eigenvectors.
    """
    resonator = pencil.bases.problem.resonator
    narrow = k.real > 2 * NARROW_LINE_Q * abs((k + loss_correction).imag)
    balance = (
        energy_balance.solve_energy_balance(pencil, k[narrow], vectors[:, narrow])
        if narrow.any()
        else None
    )
    corrected_k = k.copy()
    if balance:
        corrected_k.imag[narrow] = balance.im_k
    im_error = np.zeros(k.size)
    in_bodies = {}
    if fit_errors.fitted_models(resonator.body_materials):
        derivative = fit_errors.k_derivatives(pencil, k, vectors)
        in_bodies = fit_errors.body_sensitivities(resonator, k, derivative)
        from_bodies = fit_errors.k_uncertainty(resonator, k, in_bodies)
        corrected_k.imag, im_error = measured_loss.im_k_from_data(
            resonator, k, derivative, from_bodies, narrow, balance
        )
    if around := measured_surroundings.sensitivities(pencil, k, vectors):
        shift, shift_error = measured_surroundings.im_k_correction(resonator, corrected_k, around)
        corrected_k.imag += shift
        im_error = im_error + shift_error
    if not (in_bodies or around):
        return corrected_k, np.zeros(k.size), im_error
    return corrected_k, fit_errors.k_uncertainty(resonator, k, in_bodies, around), im_error


def _modes_below_min_q(k: Array, bases: Bases, window: Window) -> Array:
    """Return the k that lie in the window's range of Re k, but have a Q below its min_q.

    Values that are too large for the small basis to resolve, or have Q < LOWEST_Q, are omitted.
    """
    resolved = abs(k) < max_trusted_k(bases.kmax_small, bases.problem.basis_eps)
    below_min_q = replace(window, min_q=LOWEST_Q).contains(k) & ~window.contains(k)
    return k[resolved & below_min_q & (k.imag < 0)]


def _needs_iteration(
    k: Array, loss_correction: Array, residuals: Array, window: Window, tol: float
) -> Array:
    """Return a mask of the modes on which Davidson's method must continue.

    Modes in or near the window need a relative residual well below `tol`. The other modes need only
    a rough value, and are iterated only as long as some mode near the window is. The window is
    tested at `k + loss_correction`, which is κ without the loss that only a fit has.
    """
    allowed = np.clip(
        _RESIDUAL_OVER_WIDTH * abs(k.imag / k), _MIN_RESIDUAL, _RESIDUAL_OVER_TOL * tol
    )
    slack = WINDOW_MARGIN + np.minimum(residuals, MAX_DRIFT)
    near = window.contains(k + loss_correction, slack * abs(k))
    unconverged = residuals > np.where(near, allowed, np.maximum(allowed, _RESIDUAL_OUTSIDE_WINDOW))
    return unconverged & np.any(unconverged & near)
