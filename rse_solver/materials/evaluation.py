"""The functions through which the rest of the solver evaluates dispersive materials.

Users see the material classes, so their methods for photon energies in eV are private, which keeps
the released interface small. Other packages of the solver call these functions instead.
"""

import numpy as np

from rse_solver.materials.dispersive import OscillatorModel
from rse_solver.materials.material import Material
from rse_solver.materials.measured import FittedModel, Measured
from rse_solver.support.arrays import Array


def eps_at_energy(material: Material, energy: Array) -> Array:
    """Return eps at photon energies in eV, which may be complex only for an oscillator model."""
    return material._eps_at_energy(energy)


def clipped_to_data(material: Material, energy: Array) -> Array:
    """Return the photon energies in eV, moved into the range of the data if there are any."""
    return np.clip(energy, *material._energy_range()) if isinstance(material, Measured) else energy


def eps_derivative(model: OscillatorModel, energy: Array) -> Array:
    """Return d eps / dE at real or complex photon energies E in eV."""
    return model._eps_derivative(energy)


def pole_energies(model: OscillatorModel) -> Array:
    """Return the complex photon energies E with Re E > 0, in eV, at which eps is infinite.

    The poles on the imaginary axis, of Drude terms and overdamped oscillators, are left out.
    """
    return model._oscillators.poles


def is_lossless(material: Material) -> bool:
    """Return whether eps is real at all real frequencies."""
    return material._lossless


def fit_between(data: Measured, low: float, high: float) -> FittedModel:
    """Return an oscillator model that fits measured data between two photon energies in eV."""
    return data._fit_between(low, high)
