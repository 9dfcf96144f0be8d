"""Validate and evaluate the uniform, isotropic materials of the medium and the substrate."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from rse_solver.materials import evaluation
from rse_solver.materials.constant import checked_eps
from rse_solver.materials.material import Material
from rse_solver.materials.stack import refractive_index
from rse_solver.support import checks, units
from rse_solver.support.arrays import Array

# The permittivity of a uniform, isotropic material: a constant, or a function of the frequency.
Isotropic = complex | Material

# Light travels through a half space whose Im n / Re n is below this, and its loss is then neglected
# for the incident and the outgoing waves. Such light is attenuated over 800 wavelengths or more.
MAX_LOSS_OF_TRANSPARENT = 1e-4
# Incident light is defined only in a medium without loss. So the loss of the medium is neglected up
# to this value of Im n / Re n, and a larger loss is refused. Water passes from 200 to 1850 nm.
MAX_NEGLECTED_LOSS = 1e-3


def _require_isotropic(name: str, eps: Any) -> None:
    """Raise a TypeError if the constant that is called `name` is a tensor, a profile or similar."""
    is_number = isinstance(eps, numbers.Number) or getattr(eps, "shape", None) == ()
    if not (is_number or isinstance(eps, str)):
        raise TypeError(
            f"{name} must be a number or an isotropic material, not {eps!r}. The medium and the "
            "substrate cannot be anisotropic or graded"
        )


def checked(name: str, eps: Any, stacklevel: int) -> Isotropic:
    """Validate the isotropic permittivity that is called `name`, and return it.

    `stacklevel` counts the frames from this function to the user's code, for a warning about gain.
    """
    if isinstance(eps, Material):
        return eps
    _require_isotropic(name, eps)
    try:
        return checked_eps(eps, stacklevel)
    except (TypeError, ValueError) as error:
        message = str(error).replace("eps", name, 1).replace("eps=", "")
        raise type(error)(message) from None


def checked_medium(medium: Any) -> Isotropic:
    """Validate a user's `medium`, and return it. A constant must have Re eps > 0 and no gain."""
    if isinstance(medium, Material):
        return medium
    if isinstance(medium, numbers.Complex) and medium.imag:
        eps = checks.number("medium", medium)
        if eps.real <= 0 or eps.imag < 0:
            raise ValueError(
                f"medium must be a dielectric, with Re eps > 0 and Im eps >= 0, not {medium}"
            )
        return eps
    _require_isotropic("medium", medium)
    return checks.positive("medium", medium)


def permittivities(materials: Sequence[Isotropic], vacuum_k: Array, unit: str | None) -> Array:
    """Return the eps of each material at the vacuum wave numbers: shape (k, materials)."""
    values: dict[Isotropic, Array] = {}
    for material in dict.fromkeys(materials):
        if isinstance(material, Material):
            energy = vacuum_k * units.electronvolts_per_wave_number(unit)
            values[material] = evaluation.eps_at_energy(material, energy)
        else:
            values[material] = np.full(vacuum_k.size, material)
    return np.array([values[material] for material in materials], complex).T


def transparent_index(eps: Array) -> Array:
    """Return the real refractive index for each eps, or 0 where the material is not transparent."""
    index = refractive_index(eps)
    return np.where(abs(index.imag) <= MAX_LOSS_OF_TRANSPARENT * index.real, index.real, 0)


def transparent_medium(eps: Array) -> Array:
    """Return (Re n)² for the medium's permittivities, or raise if the medium absorbs too much."""
    index = refractive_index(eps)
    if np.any(abs(index.imag) > MAX_NEGLECTED_LOSS * index.real):
        worst = index[np.argmax(abs(index.imag) - MAX_NEGLECTED_LOSS * index.real)]
        raise ValueError(
            f"the medium absorbs too strongly for an incident wave to be defined: it has n = "
            f"{worst:.4g}, but Im n may be at most {MAX_NEGLECTED_LOSS:g} Re n. Give a medium "
            "without loss, or use solve, which takes any loss"
        )
    return index.real**2
