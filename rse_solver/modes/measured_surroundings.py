"""How the fits to a measured medium or substrate affect the modes, in first order.

The surroundings hold only a part of a mode's field. So the difference between the data and their
fit is treated as a small perturbation of κ (docs/materials.md, "Q of a measured material").
"""

from dataclasses import replace

import numpy as np

from rse_solver.materials import evaluation, substrates
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.measured import FittedModel, PassiveData
from rse_solver.model.resonator import Resonator
from rse_solver.modes import fit_errors, measured_loss
from rse_solver.modes.fit_errors import Sensitivities
from rse_solver.operators.substrate.substrate_operator import SubstrateOperator
from rse_solver.support.arrays import Array
from rse_solver.two_level.diagonalised import TwoLevelPencil

# The relative change of a substrate's eps from which a derivative is taken.
_DIFFERENCE_STEP = 1e-5
# The relative error of a derivative dκ/d(eps), which is that of the mode's field in the material.
_DERIVATIVE_ERROR = 0.02
# The first-order estimate is as large as the true error of Im κ, which reached 1.05 times the
# estimate for spheres in measured water. This factor gives it a margin.
_SAFETY_FACTOR = 1.3


def sensitivities(pencil: TwoLevelPencil, k: Array, z: Array) -> Sensitivities:
    """Return dκ/d(eps) for each fit in the medium or in the substrate.

    `k` holds the eigenvalues, and `z` the normalised eigenvectors in columns. A change of the
    medium also changes the scale of κ, so its result is the change of κ on the unchanged scale.
    """
    resonator = pencil.bases.problem.resonator
    result = {
        fit: _by_substrate(pencil, k, z, _substrate_columns(resonator, fit))
        for fit in fit_errors.fitted_models(resonator.substrate_materials)
    }
    if isinstance(medium := resonator.medium, FittedModel):
        result[medium] = result.get(medium, 0) + _by_medium(pencil, k, z)
    return result


def _substrate_columns(resonator: Resonator, material: Isotropic) -> Array:
    """Return the numbers of the stack's media that consist of this material."""
    assert resonator.substrate
    materials = substrates.materials_of(resonator.substrate)
    return 1 + np.flatnonzero([other == material for other in materials])


def _by_substrate(pencil: TwoLevelPencil, k: Array, z: Array, media: Array) -> Array:
    """Return dκ/d(eps) for the material of these media of the stack. eps is relative to vacuum."""
    resonator = pencil.bases.problem.resonator
    eps = resonator.stack(k).eps[:, media[0]] * resonator.medium_eps(k)
    return _by_log_eps_of_stack(pencil, k, z, media) / eps


def _by_log_eps_of_stack(pencil: TwoLevelPencil, k: Array, z: Array, media: Array) -> Array:
    """Return the change of κ per relative change of the eps of these media of the stack."""
    operator = pencil.perturbation
    assert isinstance(operator, SubstrateOperator)
    stack = pencil.bases.problem.resonator.stack(k)
    changed = replace(stack, eps=stack.eps.copy())
    changed.eps[:, media] *= 1 + _DIFFERENCE_STEP
    differences = [
        operator.reflection_form(changed[i : i + 1], z[:, i])
        - operator.reflection_form(stack[i : i + 1], z[:, i])
        for i in range(k.size)
    ]
    return -k * np.array(differences) / _DIFFERENCE_STEP


def _by_medium(pencil: TwoLevelPencil, k: Array, z: Array) -> Array:
    """Return dκ/d(eps) for the medium, with κ on the scale of the unchanged medium.

    Raising the medium's eps by the fraction δ lowers every relative permittivity by δ. It also
    raises the κ of each frequency by δ / 2. So a given κ then sees the materials at a lower
    frequency, and the result must be converted back to the old scale.
    """
    resonator = pencil.bases.problem.resonator
    medium_eps = resonator.medium_eps(k)
    by_factor = fit_errors.k_derivatives(pencil, k, z)

    # `direct` is the change of κ per relative change of the medium's eps, through the relative
    # permittivities. `dispersion` is the change of κ if all of these are evaluated at a higher κ.
    direct = medium_eps * np.sum(by_factor * resonator.factor_derivatives_by_medium(k), axis=1)
    dispersion = np.sum(by_factor * resonator.factor_derivatives_by_log_k(k), axis=1)
    if resonator.substrate:
        stack = resonator.stack(k)
        log_slopes = np.log(resonator.stack(k * (1 + _DIFFERENCE_STEP)).eps / stack.eps)
        for material in dict.fromkeys(substrates.materials_of(resonator.substrate)):
            media = _substrate_columns(resonator, material)
            by_log_eps = _by_log_eps_of_stack(pencil, k, z, media)
            direct -= by_log_eps
            dispersion += by_log_eps * log_slopes[:, media[0]] / _DIFFERENCE_STEP
    return (direct - (dispersion + k) / 2) / medium_eps


def im_k_correction(resonator: Resonator, k: Array, by_fit: Sensitivities) -> tuple[Array, Array]:
    """Return what the measured loss adds to Im κ of the fits, and the uncertainty of Im κ.

    As for a measured body, the data replace the fit only for narrow lines.
    """
    energy = resonator.photon_energy(k).real
    shift, error = np.zeros((2, k.size))
    for fit, k_per_eps in by_fit.items():
        difference = evaluation.eps_at_energy(PassiveData(fit), energy)
        difference -= evaluation.eps_at_energy(fit, energy)
        from_loss = k_per_eps.real * difference.imag
        shift += from_loss
        error += _DERIVATIVE_ERROR * abs(from_loss) + abs(k_per_eps.imag * difference.real)
    weight = measured_loss.weight_of_data(resonator.vacuum_k(k + 1j * shift))
    error_with_fit = fit_errors.k_uncertainty(resonator, k, by_fit)
    return weight * shift, weight * _SAFETY_FACTOR * error + (1 - weight) * error_with_fit
