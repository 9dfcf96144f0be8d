"""The error estimates of `solve` (docs/beyond.md, "Error estimates").

Four terms estimate the error that the finite basis causes in a mode, and the largest one is used:

    changes     The sum of all further changes of κ, extrapolated from the last few bases.
    neighbours  The typical value of the first term among the modes nearby.
    taper       A fraction of the shift that the states within the taper give the mode.
    substrate   The effect of the substrate fields that are left out, and of the fit of its images.

The residual of the eigensolver is added, and for a narrow line also the error that this residual
causes in the energy balance. The sum is the basis error, which decides whether the basis grows
further. The interpolation of an anisotropic material's tensor sets a lower bound on the error. A
larger basis does not reduce that bound, so it can only cause a warning. The formulas do not involve
tol.
"""

from dataclasses import dataclass

import numpy as np

from rse_solver.linalg.matching import partners
from rse_solver.modes.block_solution import NARROW_LINE_Q, WINDOW_MARGIN, BlockSolution
from rse_solver.operators.problem import Problem
from rse_solver.operators.substrate import resolution
from rse_solver.refinement.convergence import remaining_error, remaining_error_of_plasmons
from rse_solver.requirements import weyl
from rse_solver.requirements.resolution import INTERPOLATION_MARGIN
from rse_solver.requirements.search_regions import SearchRegion
from rse_solver.support.arrays import TINY, Array

_Q_TOL_OVER_TOL = 100  # The relative error of Q should be below this multiple of tol.
_MAX_REFINED_Q = 1e9  # The basis is not enlarged to improve a Q that is higher than this.

_BASES_IN_HISTORY = 4  # The changes of κ are taken from at most this many of the latest bases.
# If the change of an eigenvalue decreases faster than this power of the cut-off, it is assumed to
# be small by chance.
_FASTEST_POWER = 6

# One mode can stay unchanged between bases by chance. So its relative error counts as at least this
# fraction of the typical error of its neighbours.
_FRACTION_OF_NEIGHBOURS_ERROR = 0.8
_NEIGHBOURHOOD_WIDTH = 0.25  # The neighbours are weighted by a Gaussian of this width in ln |κ|.
# The overlap integrals reach this relative accuracy at best, so it is added to every error.
_MIN_RELATIVE_ERROR = 1e-10

# All the modes of a block can stay unchanged together, because the error oscillates with the
# cut-off, and the taper cancels only its smooth part. The remaining error is up to this fraction of
# the shift that the states within the taper give a mode.
_SHARE_OF_TAPER = 0.2
# The fraction of the taper's shift falls as 1 / kmax once kmax times the body's mean thickness
# exceeds this many radians. The key is the dimension of the block. Without rotational symmetry
# (dimension 3) the cut-off grows in smaller steps, so three bases sample less of the oscillation.
_RESOLVED_THICKNESS = {2: 16, 3: 18}

# Im κ can also stay unchanged by chance. So for a broad line, this fraction of the truncation
# error of κ is added to the error of Im κ, and so is the whole residual. The key is the dimension
# of the block. A sphere (dimension 1) has the largest fraction, because the phase of its error
# changes most from basis to basis.
_IM_FRACTION_OF_ERROR = {1: 1 / 2, 2: 1 / 4, 3: 1 / 4}
# For a narrow line, _Q_TOL_OVER_TOL times the relative error of κ is added to the relative error of
# Im κ, but not more than this value.
_MAX_NARROW_LINE_FLOOR = 2e-3
# The error of the energy balance is linear in the error of the eigenvector, which is about the
# square root of the relative residual. This is the factor of proportionality.
_BALANCE_ERROR_FACTOR = 0.1


@dataclass(frozen=True)
class ErrorEstimate:
    """The modes of a block's latest basis and their absolute errors, with one entry per mode."""

    k: Array  # The wave numbers κ, with Im κ from the energy balance where that is more accurate.
    basis_error: Array  # The part of the error of κ that a larger basis would reduce.
    error: Array  # The error of κ, which also covers the interpolation of anisotropic materials.
    im_error: Array  # The error of Im κ, without the uncertainty of any fit.
    # Whether the mode must converge, because it lies in the window or within its error of it. An
    # error counts only up to WINDOW_MARGIN here. After a single basis, every mode is relevant.
    relevant: Array

    def k_meets(self, tol: float) -> bool:
        """Return whether every relevant mode has a relative basis error of at most `tol`."""
        return bool(np.all((self.basis_error <= tol * abs(self.k))[self.relevant]))

    def q_meets(self, tol: float) -> bool:
        """Return whether the Q of every relevant mode is as accurate as `tol` asks.

        The relative error of Q may be a fixed multiple of `tol`. An extremely high Q always passes.
        """
        half_width = abs(self.k.imag)
        accurate = self.im_error <= _Q_TOL_OVER_TOL * tol * half_width
        extremely_high = self.k.real > 2 * _MAX_REFINED_Q * half_width
        return bool((accurate | extremely_high)[self.relevant].all())


def estimate(
    results: list[BlockSolution],
    problem: Problem,
    search_region: SearchRegion,
    *,
    may_be_plasmons: bool,
) -> ErrorEstimate:
    """Return the errors of the modes in the last of a block's `results`.

    `results` come from a sequence of growing bases, and `problem` describes the last basis.
    `may_be_plasmons` says whether the modes may be plasmons, which converge less regularly. After a
    single basis no change has been measured, so the errors are infinite.
    """
    latest = results[-1]
    k = latest.corrected_k
    if len(results) == 1 or not k.size:
        unknown = np.full(k.size, np.inf)
        return ErrorEstimate(k, unknown, unknown, unknown, np.ones(k.size, bool))
    history = [
        result.corrected_k[partners(latest.k, result.k)] for result in results[-_BASES_IN_HISTORY:]
    ]
    changes = np.diff(history, axis=0)
    dimension = problem.block.dimension

    if may_be_plasmons and dimension > 1:
        from_changes = remaining_error_of_plasmons(dimension, abs(changes / k))
    else:
        from_changes = remaining_error(dimension, abs(changes / k), fastest_power=_FASTEST_POWER)
    relative_terms = (
        from_changes,
        _FRACTION_OF_NEIGHBOURS_ERROR * _neighbours_error(from_changes, k, search_region),
        _taper_error_fraction(problem) * latest.taper_shift,
        resolution.truncation_error(problem, k),
    )
    narrow = k.real > 2 * NARROW_LINE_Q * abs(k.imag)
    balance_error = narrow * _BALANCE_ERROR_FACTOR * np.sqrt(latest.residual / abs(k)) * abs(k.imag)
    truncation_error = (np.max(relative_terms, axis=0) + _MIN_RELATIVE_ERROR) * abs(k)
    basis_error = truncation_error + latest.residual + balance_error
    interpolation_error = INTERPOLATION_MARGIN * problem.resonator.interpolation_error
    error = np.maximum(basis_error, interpolation_error * abs(k))

    relative_floor = np.minimum(_Q_TOL_OVER_TOL * basis_error / abs(k), _MAX_NARROW_LINE_FLOOR)
    im_error = remaining_error(dimension, abs(changes.imag), fastest_power=_FASTEST_POWER)
    im_error += np.where(
        narrow,
        relative_floor * abs(k.imag) + balance_error,
        _IM_FRACTION_OF_ERROR[dimension] * truncation_error + latest.residual,
    )
    relevant = search_region.window.contains(k, np.minimum(error, WINDOW_MARGIN * abs(k)))
    return ErrorEstimate(k, basis_error, error, im_error, relevant)


def _taper_error_fraction(problem: Problem) -> float:
    """Return the fraction of the tapered states' shift of a mode that counts as an error."""
    if problem.scene.spherical:  # For spheres, the changes of κ have a wide enough safety factor.
        return 0.0
    radians_across = problem.kmax * weyl.mean_thickness(problem.scene)
    reduction = min(1, _RESOLVED_THICKNESS[problem.block.dimension] / radians_across)
    return _SHARE_OF_TAPER * reduction


def _neighbours_error(errors: Array, k: Array, search_region: SearchRegion) -> Array:
    """Return, for each mode, a weighted root mean square of the `errors` of the modes near it.

    A mode contributes only if it lies in or near the window, and outside the accumulation regions.
    The weights fall with the distance in ln |κ|, and each mode counts as its own neighbour.
    """
    weights = np.exp(-((np.log(abs(k[:, None] / k)) / _NEIGHBOURHOOD_WIDTH) ** 2))
    near_window = search_region.window.contains(k, WINDOW_MARGIN * abs(k))
    weights *= near_window & ~search_region.in_accumulation_region(k)
    return np.sqrt(weights @ errors**2 / (weights.sum(axis=1) + TINY))
