"""How the fit error of measured materials affects the modes (docs/materials.md, "The fit").

A mode has a complex frequency, so measured data are replaced by an analytic fit. The fit error is
the difference between the measured and the fitted eps. First-order perturbation theory converts it
into an uncertainty of each mode's κ. This module also writes the notes and warnings about fits.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from rse_solver.materials import evaluation
from rse_solver.materials.material import Material
from rse_solver.materials.measured import FittedModel
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.support import units
from rse_solver.support.arrays import Array
from rse_solver.two_level.diagonalised import TwoLevelPencil

# The fit error passes through zero at some frequencies. So it is averaged over a mode's line, and
# over at least this fraction of the mode's Re κ to each side.
_MIN_HALF_WIDTH = 0.02
_LINE_OFFSETS = np.linspace(-1, 1, 15)  # The points of that average, in half widths of the line.
_WINDOW_SAMPLES = 500  # The quality of a fit is measured at this many frequencies in the window.

_NEGLIGIBLE_FIT_ERROR = 1e-6  # A smaller relative error of eps is reported only as this bound.
_POOR_FIT_ERROR = 0.06  # A larger relative rms error of eps causes a warning.
_UNUSABLE_FIT_ERROR = 0.25  # A larger relative rms error of eps causes a ValueError.

# For some fits, the derivative dκ/d(eps) of each mode, with eps relative to vacuum.
Sensitivities = dict[FittedModel, Array]


def fitted_models(materials: Iterable[Material]) -> list[FittedModel]:
    """Return the fits to measured data among these materials."""
    return [material for material in materials if isinstance(material, FittedModel)]


def k_derivatives(pencil: TwoLevelPencil, k: Array, z: Array) -> Array:
    """Return dκ/df_j for each mode, where eps(r, k) = Σ f_j(k) eps_j(r): shape (modes, parts).

    In first-order perturbation theory the derivative is -κ ∫ eps_j E² dV, for the normalised field
    E. `k` holds the eigenvalues, and `z` the normalised eigenvectors in columns.
    """
    part_count = len(pencil.bases.problem.resonator.spatial_parts)
    return (-k * np.sum(pencil.duals(z) * pencil.terms(z)[-part_count:], axis=1)).T


def body_sensitivities(resonator: Resonator, k: Array, derivative: Array) -> Sensitivities:
    """Return dκ/d(eps) for each fit in the bodies, from the result of `k_derivatives`."""
    return {
        fit: np.sum(derivative * resonator.factor_derivatives_by_eps(fit, k), axis=1)
        for fit in fitted_models(resonator.body_materials)
    }


def k_uncertainty(resonator: Resonator, k: Array, *sensitivities: Sensitivities) -> Array:
    """Return how far the errors of the fits may move each mode's κ, to first order.

    The error of eps has two terms: the rms difference between data and fit over the line, and the
    difference between two fits of the same data at the complex κ.
    """
    total = np.zeros(k.size)
    energy = resonator.photon_energy(k)
    half_width = np.maximum(abs(energy.imag), _MIN_HALF_WIDTH * energy.real)
    line = energy.real + np.outer(_LINE_OFFSETS, half_width)
    for fit in fitted_models(resonator.all_materials):
        k_per_eps = sum(by_fit.get(fit, 0) for by_fit in sensitivities)
        rms_error = np.sqrt(np.mean(abs(fit.residual(line)) ** 2, axis=0))
        total += abs(k_per_eps) * (rms_error + fit.continuation_error(energy))
    return total


def _sample_energies(resonator: Resonator, window: Window) -> Array:
    """Return photon energies in eV that cover the window's range."""
    if requested := window.requested:
        vacuum_k = np.geomspace(requested.low, requested.high, _WINDOW_SAMPLES)
        return vacuum_k * units.electronvolts_per_wave_number(resonator.unit)
    return resonator.photon_energy(np.geomspace(window.low, window.high, _WINDOW_SAMPLES))


def _relative_errors(resonator: Resonator, window: Window) -> Iterator[tuple[str, float, float]]:
    """Yield each measured material's name, and its rms and its largest fit error in the window.

    The errors are relative to the measured |eps|, or to 1 where |eps| is smaller.
    """
    for fit in fitted_models(resonator.all_materials):
        energy = _sample_energies(resonator, window)
        scale = np.maximum(abs(evaluation.eps_at_energy(fit.data, energy)), 1)
        relative = abs(fit.residual(energy)) / scale
        yield fit.data.name, float(np.mean(relative**2) ** 0.5), float(relative.max())


def _as_percentage(fraction: float) -> str:
    """Return a fraction as a percentage with two significant digits, or as a bound if tiny."""
    if fraction > _NEGLIGIBLE_FIT_ERROR:
        return f"{float(f'{100 * fraction:.2g}'):g}%"
    return f"under {100 * _NEGLIGIBLE_FIT_ERROR:g}%"


def fit_quality_note(resonator: Resonator, window: Window) -> str:
    """Return the sentences that say how well each measured material is fitted in the window."""
    sentences = [
        f"The fit to {name} differs from the measured eps by {_as_percentage(rms)} (rms), "
        f"and by {_as_percentage(largest)} at most."
        for name, rms, largest in _relative_errors(resonator, window)
    ]
    if not sentences:
        return ""
    sentences.append(
        "The attribute fit_error gives the resulting uncertainty of k, and q_error includes the "
        "resulting uncertainty of Q."
    )
    for fit in fitted_models(resonator.all_materials):
        if not np.any(fit.measured_eps(_sample_energies(resonator, window)).imag > 0):
            sentences.append(
                f"The data set {fit.data.name} lists no loss in this range, so Q does not include "
                "absorption in this material."
            )
    return " ".join(sentences)


def check_fits(resonator: Resonator, window: Window) -> str:
    """Return the text of a warning about poor fits, or "" if all the fits are good.

    Raises a ValueError if a fit is too poor to be used.
    """
    remedy = "Narrow the range, choose other data, or describe the material by a Dispersive model"
    sentences = []
    for name, rms, _ in _relative_errors(resonator, window):
        if rms > _UNUSABLE_FIT_ERROR:
            raise ValueError(
                f"no causal, passive fit to {name} is accurate enough: the best one differs "
                f"from the measured eps by {_as_percentage(rms)} (rms). {remedy}"
            )
        if rms > _POOR_FIT_ERROR:
            sentences.append(
                f"The fit to {name} is poor, so modes may be wrong or missing. {remedy}."
            )
    return " ".join(sentences)


def borderline_modes_note(window: Window, blocks: list[tuple[Array, Array]]) -> str:
    """Return a note that counts the modes which a fit error may have moved out of the window.

    For each block, `blocks` holds the κ of the modes and their uncertainties. The real part of an
    uncertainty applies to Re κ, and the imaginary part to Im κ. The note is "" if no mode counts.
    """
    count = 0
    for k, error in blocks:
        nearest_real = np.clip(k.real, window.low, window.high)
        smallest_width = np.maximum(abs(k.imag) - error.imag, 0)
        reaches_range = abs(nearest_real - k.real) <= error.real
        may_be_inside = reaches_range & window.contains(nearest_real + 1j * smallest_width)
        count += int(np.sum(may_be_inside & ~window.contains(k)))
    if not count:
        return ""
    subject, pronoun = (
        ("1 more mode lies", "it") if count == 1 else (f"{count} more modes lie", "them")
    )
    return (
        f"{subject} outside the range or below min_q by less than the uncertainty of the fit. "
        f"To list {pronoun}, widen the range or lower min_q."
    )
