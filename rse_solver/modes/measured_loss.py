"""Im κ with the measured eps in place of its fit (docs/materials.md, "Q of a measured material").

No causal fit can follow a loss that falls by orders of magnitude, or a table whose extinction
coefficient is zero. But a narrow line depends only on eps and its slope at one real frequency,
where the data are known. So the energy balance

    Im κ = (radiated + Σ per_loss Im eps) / stored

is evaluated with the data, at the Re κ that the data give the mode in first-order perturbation
theory. `per_loss` is the change of Im κ per unit of Im eps in each material. `stored` is the energy
of the mode with the slope of the data, divided by its energy with the slope of the fit.

Wave numbers are in units of 1 / (basis radius).
"""

import numpy as np

from rse_solver.materials import evaluation
from rse_solver.materials.measured import PassiveData
from rse_solver.model.resonator import Resonator
from rse_solver.modes import fit_errors
from rse_solver.modes.energy_balance import EnergyBalance
from rse_solver.support.arrays import TINY, Array

# A broad mode lies far from the real axis, where only the fit has a value. Between these two values
# of Q the data take over gradually from the fit, so that Q has no jump in a sweep.
_FIT_BELOW_Q = 20
_DATA_ABOVE_Q = 50

# The slope between two rows of a table is noisy, because the refractive index is rounded. So the
# slope is averaged over the line, and over at least this fraction of κ to each side.
_MIN_HALF_WIDTH = 0.005
# The slope is sampled between these offsets from the centre of the line, in half widths. The middle
# pair gives the slope at the centre itself.
_SLOPE_OFFSETS = np.array([-1, -0.75, -0.5, -0.25, -1e-3, 1e-3, 0.25, 0.5, 0.75, 1])[:, None]
# The ratio `stored` is not allowed to fall below this value. Data that give a lower ratio have an
# absorption line or a jump that the fit lacks, and the difference then counts as an error.
_MIN_STORED_RATIO = 0.5

# The fit error of Re eps shifts a mode by up to about 1%, to where the data may have far less loss.
# So the lowest measured loss is taken over these multiples of the mode's frequency.
_NEARBY_FREQUENCIES = np.array([0.99, 1, 1.01])[:, None]
# The number of fixed-point iterations for Re κ. Each one multiplies the error by the relative fit
# error of the slope of eps.
_SHIFT_STEPS = 2
# The largest relative shift of Re κ, and the largest relative half width over which the data are
# sampled. First-order perturbation theory is meaningless beyond it, and κ must stay positive.
_MAX_SHIFT = 0.1
# The relative error of Im κ per relative shift of κ. Apart from tunnelling, Q varies as a low power
# of the refractive index: about the second power, or the fourth for silica.
_Q_SENSITIVITY = 4
# Without this factor, the true error reached 1.2 times the estimate on the calibration spheres.
# `python -m benchmarks.accuracy fits` shows how much room it leaves.
_SAFETY_FACTOR = 1.3


def width_added_by_fits(resonator: Resonator, k: Array) -> Array:
    """Return how much of each mode's -Im κ may come from loss that the fits have and the data lack.

    No field is needed, because each mode is assumed to lie entirely inside each material. The
    result is zero for a mode that would still be too broad for the data to replace the fit.
    """
    added = np.zeros(k.size)
    for fit in fit_errors.fitted_models(resonator.all_materials):
        energy = resonator.photon_energy(abs(k.real)).real
        eps = evaluation.eps_at_energy(fit, energy)
        lowest_loss = np.maximum(fit.measured_eps(_NEARBY_FREQUENCIES * energy).imag.min(axis=0), 0)
        excess_loss = np.maximum(eps.imag - lowest_loss, 0)
        added += abs(k.real) * excess_loss / (2 * np.maximum(abs(eps), 1))
    added = np.clip(-k.imag, 0, added)
    return added * (weight_of_data(k + 1j * added) > 0)


def im_k_from_data(
    resonator: Resonator,
    k: Array,
    derivative: Array,
    fit_error: Array,
    narrow: Array,
    balance: EnergyBalance | None,
) -> tuple[Array, Array]:
    """Return Im κ of each mode with the measured eps, and its uncertainty due to the fit.

    `k` holds the eigenvalues for the fitted `resonator`, and `fit_error` their uncertainties.
    `derivative` holds dκ/df_j for each frequency factor f_j of eps: shape (modes, parts). `narrow`
    is a mask of the narrow lines, and `balance` is their energy balance, or None if there are none.
    For a broad mode, the result passes gradually into the Im κ of the fit.
    """
    fits = fit_errors.fitted_models(resonator.body_materials)
    measured = resonator.with_materials({fit: PassiveData(fit) for fit in fits})
    centre = k.real  # The loop shifts `centre` to the Re κ that the mode has with the data.
    for _ in range(_SHIFT_STEPS):
        difference = measured.frequency_factors(centre) - resonator.frequency_factors(centre)
        shift = np.sum(derivative * difference, axis=1)
        centre = k.real * (1 + np.clip(shift.real / k.real, -_MAX_SHIFT, _MAX_SHIFT))

    # `per_loss` is the change of Im κ per unit imaginary part of each frequency factor.
    per_loss = derivative.real.copy()
    radiated = k.imag - np.sum(per_loss * resonator.frequency_factors(centre).imag, axis=1)
    # `detuning` is the change of Im κ that the fit error of Re eps causes.
    detuning = np.sum(derivative.imag * difference.real, axis=1)
    if balance:
        # For a narrow line, the errors of `per_loss`, `radiated` and `detuning` would exceed the
        # radiative loss. So they are taken from the energy balance.
        per_loss[narrow] = balance.absorbed_per_loss
        radiated[narrow] = balance.radiated
        tunnelling = balance.radiation_slope * np.log(centre / k.real)[narrow]
        detuning[narrow] = balance.radiated * np.expm1(tunnelling)

    half_width = np.minimum(abs(k.imag), _MAX_SHIFT * centre)
    points = np.array([centre, k.real, centre - half_width, centre + half_width])
    absorbed, absorbed_at_fit_k, *absorbed_at_flanks = np.sum(
        per_loss * _frequency_factors(measured, points).imag, axis=-1
    )
    stored, stored_error = _stored_energy_ratio(
        resonator, measured, k, centre, half_width, derivative
    )
    corrected = (radiated + detuning + absorbed) / stored

    # The Re κ that is listed is that of the fit. So the entire effect of the shift to `centre` on
    # the width counts as uncertain.
    error = abs(detuning) + abs(absorbed_at_fit_k - absorbed)
    error += abs(np.mean(absorbed_at_flanks, axis=0) - absorbed)
    error += _effect_of_ignored_gain(resonator, centre, per_loss)
    error += abs(corrected) * (stored_error + _Q_SENSITIVITY * abs(shift / k))
    weight = np.maximum(weight_of_data(k), weight_of_data(k.real + 1j * corrected))
    error_with_fit = fit_error + abs(corrected - k.imag)
    return (
        weight * corrected + (1 - weight) * k.imag,
        weight * _SAFETY_FACTOR * error / stored + (1 - weight) * error_with_fit,
    )


def weight_of_data(k: Array) -> Array:
    """Return the weight of the measured data in Im κ, from 0 for a low Q to 1 for a high Q."""
    inverse_q = 2 * abs(k.imag) / (abs(k.real) + TINY)
    return np.interp(inverse_q, [1 / _DATA_ABOVE_Q, 1 / _FIT_BELOW_Q], [1, 0])


def _frequency_factors(resonator: Resonator, k: Array) -> Array:
    """Return the frequency factors f_j(k) of eps, for k of any shape, along a new last axis."""
    return resonator.frequency_factors(k.ravel()).reshape(*k.shape, -1)


def _stored_energy_ratio(
    fitted: Resonator,
    measured: Resonator,
    k: Array,
    centre: Array,
    half_width: Array,
    derivative: Array,
) -> tuple[Array, Array]:
    """Return each mode's stored energy with the data, relative to that with the fit, and its error.

    `fitted` and `measured` are the same resonator, with the fits and with the data as materials.
    The energy depends on d eps / dk. The data's slope is averaged over `centre` ± `half_width`,
    where `centre` is the mode's Re κ with the data, and `k` is its eigenvalue with the fit.
    `derivative` holds dκ/df_j for each frequency factor f_j of eps. The error is the largest
    difference between the result and the ratio that a local slope would give.
    """
    points = centre + _SLOPE_OFFSETS * np.maximum(half_width, _MIN_HALF_WIDTH * centre)
    difference = _frequency_factors(measured, points) - _frequency_factors(fitted, points)
    shifts = np.sum(derivative * difference, axis=-1).real
    slope_at_centre, slope_at_fit_k = np.split(
        fitted.factor_derivatives_by_log_k(np.append(centre, k.real)), 2
    )
    with_fit = 1 - np.sum(derivative * (slope_at_centre - slope_at_fit_k), axis=1).real / k.real
    local = with_fit - np.diff(shifts, axis=0) / np.diff(points, axis=0)
    mean = with_fit - (shifts[-1] - shifts[0]) / (points[-1] - points[0])
    stored = np.maximum(mean, _MIN_STORED_RATIO)
    return stored, abs(local - stored).max(axis=0)


def _effect_of_ignored_gain(resonator: Resonator, centre: Array, per_loss: Array) -> Array:
    """Return how far a negative Im eps in the measured data would move each mode's Im κ.

    Such gain is measurement noise, and is ignored in Im κ itself. `centre` is each mode's Re κ, and
    `per_loss` is its change of Im κ per unit imaginary part of each frequency factor of eps.
    """
    total = np.zeros(centre.size)
    for fit in fit_errors.fitted_models(resonator.body_materials):
        gain = np.maximum(-fit.measured_eps(resonator.photon_energy(centre).real).imag, 0)
        if gain.any():
            factors_per_eps = resonator.factor_derivatives_by_eps(fit, centre)
            total += gain * abs(np.sum(per_loss * factors_per_eps, axis=1))
    return total
