"""The substrate below z = 0 as the user describes it, and its response to a plane wave.

Inside the solver every substrate is a `Layers`. A half space is a `Layers` without any layer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rse_solver.materials import isotropic
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.stack import Stack, StackWaves
from rse_solver.support import checks, units
from rse_solver.support.arrays import Array

CONDUCTOR = "pec"
MAX_LAYERS = 1000


@dataclass(frozen=True, init=False)
class Layers:
    """A substrate of planar layers on a half space, for the argument `substrate`.

    The first layer begins at z = 0, and the others follow downwards.

    Parameters
    ----------
    layers : list of (eps, thickness)
        The permittivity and the thickness of each layer, from the top. Each `eps` is a real or
        complex number, or a `Material`. A thickness is in the unit of length of the bodies. There
        may be up to 1000 layers.
    below : complex, Material or "pec"
        The permittivity of the half space under the last layer, or "pec" for a perfect conductor.
        For a free-standing membrane, give the permittivity of the medium.

    Examples
    --------
    >>> wafer = rse.Layers([(2.1, 1000)], below=12.25)  # 1 µm of oxide on silicon
    >>> print(wafer.reflectance(wavelength=1550).round(3))
    0.279
    """

    layers: tuple[tuple[Isotropic, float], ...]
    below: Isotropic | str

    def __init__(self, layers: Sequence[tuple[Isotropic, float]], below: Isotropic | str) -> None:
        listed = checks.in_order("layers", layers, "a list of (eps, thickness)")
        if len(listed) > MAX_LAYERS:
            raise ValueError(f"there can be at most {MAX_LAYERS} layers, not {len(listed)}")
        checked = []
        for number, layer in enumerate(listed):
            checked.append(_checked_layer(f"layers[{number}]", layer))
        object.__setattr__(self, "layers", tuple(checked))
        object.__setattr__(self, "below", _checked_half_space("below", below, 4))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash is kept, because a stack may have many layers, and is a key of many tables."""
        return hash(tuple(thickness for _, thickness in self.layers))

    def reflectance(
        self,
        *,
        k: Any = None,
        wavelength: Any = None,
        frequency: Any = None,
        energy: Any = None,
        unit: str | None = None,
        direction: Any = "-z",
        polarization: Any = None,
        medium: Isotropic = 1,
    ) -> Any:
        """Return the fraction of the power of a plane wave that the bare stack reflects.

        Parameters
        ----------
        k, wavelength, frequency, energy : float or array_like
            Give exactly one, as for `scatter`.
        unit : {"pm", "nm", "um", "mm", "cm", "m"}, optional
            The unit of length. It is needed for frequencies, energies and dispersive materials.
        direction : sequence of 3 floats, or an axis such as "z", default "-z"
            The direction in which the wave travels. If it points upwards, the wave comes from the
            half space `below`, which must then be transparent.
        polarization : sequence of 3 numbers, or "x", "y", "s" or "p", optional
            The direction of the electric field. "s" is perpendicular to the plane of incidence, and
            "p" lies in that plane. By default the light is unpolarised.
        medium : float or Material, default 1
            The permittivity above the stack.

        Returns
        -------
        float, or ndarray
            The reflectance, with the shape of the spectral argument.

        Examples
        --------
        >>> glass = rse.Layers([], below=2.25)
        >>> brewster = (1.5, 0, -1)
        >>> print(glass.reflectance(wavelength=600, direction=brewster, polarization="p").round(9))
        0.0
        """
        spectrum = units.exactly_one(k=k, wavelength=wavelength, frequency=frequency, energy=energy)
        return _power_fraction(self, _reflected, spectrum, unit, direction, polarization, medium)

    def transmittance(
        self,
        *,
        k: Any = None,
        wavelength: Any = None,
        frequency: Any = None,
        energy: Any = None,
        unit: str | None = None,
        direction: Any = "-z",
        polarization: Any = None,
        medium: Isotropic = 1,
    ) -> Any:
        """Return the fraction of the power of a plane wave that crosses all layers of the stack.

        This power enters the half space on the far side, which may then absorb it. The layers
        absorb the fraction 1 - reflectance - transmittance.

        Parameters
        ----------
        k, wavelength, frequency, energy, unit, direction, polarization, medium
            As for `reflectance`.

        Returns
        -------
        float, or ndarray
            The transmittance, with the shape of the spectral argument.

        Examples
        --------
        >>> film = rse.Layers([(gold, 30)], below=2.25)
        >>> film.transmittance(wavelength=[500, 700], unit="nm").round(2)
        array([0.3 , 0.14])
        """
        spectrum = units.exactly_one(k=k, wavelength=wavelength, frequency=frequency, energy=energy)
        return _power_fraction(self, _transmitted, spectrum, unit, direction, polarization, medium)


def _names_conductor(value: Any) -> bool:
    """Return whether the value is the text "pec", in any case."""
    return isinstance(value, str) and value.lower() == CONDUCTOR


def _checked_half_space(name: str, eps: Any, stacklevel: int) -> Isotropic | str:
    """Validate the material of the lower half space, which may be a perfect conductor."""
    if _names_conductor(eps):
        return CONDUCTOR
    try:
        return isotropic.checked(name, eps, stacklevel)
    except TypeError as error:
        if isinstance(eps, str):
            raise TypeError(f'{error}. For a perfect conductor, write {name}="pec"') from None
        raise


def _checked_layer(name: str, layer: Any) -> tuple[Isotropic, float]:
    """Validate one pair (eps, thickness), which is called `name` in messages, and return it."""
    entries = checks.in_order(name, layer, "a pair (eps, thickness)")
    if len(entries) != 2:
        raise ValueError(f"{name} must be a pair (eps, thickness), not {layer!r}")
    eps, thickness = entries
    if _names_conductor(eps):
        raise ValueError(
            f'{name} is a perfect conductor, which hides everything under it: use below="pec"'
        )
    if isinstance(thickness, Material):
        raise TypeError(f"{name} must be (eps, thickness), with the material first")
    checked_thickness = checks.length(f"the thickness of {name}", thickness, or_zero=True)
    return isotropic.checked(f"the eps of {name}", eps, 4), checked_thickness


def checked_substrate(substrate: Any) -> Layers | None:
    """Validate a user's `substrate`, and return it without any layers of zero thickness."""
    if substrate is None:
        return None
    if isinstance(substrate, Layers):
        return _unchecked([layer for layer in substrate.layers if layer[1]], substrate.below)
    if isinstance(substrate, list | tuple):
        raise TypeError(
            f"substrate must be one isotropic material, not {substrate!r}. For layers, write "
            "rse.Layers([(eps, thickness), …], below=eps). A substrate cannot be anisotropic"
        )
    return _unchecked([], _checked_half_space("substrate", substrate, 5))


def _unchecked(layers: Sequence[tuple[Isotropic, float]], below: Isotropic | str) -> Layers:
    """Return `Layers` of values that are already valid, without warning of any gain again."""
    result = object.__new__(Layers)
    vars(result).update(layers=tuple(layers), below=below)
    return result


def materials_of(substrate: Layers) -> list[Isotropic]:
    """Return the permittivity of each layer and of the half space, unless that is a conductor."""
    below = [] if isinstance(substrate.below, str) else [substrate.below]
    return [eps for eps, _ in substrate.layers] + below


def with_materials(substrate: Layers, replacements: Mapping[Any, Material]) -> Layers:
    """Return the substrate with each material that is a key replaced by its value."""
    layers = [(replacements.get(eps, eps), thickness) for eps, thickness in substrate.layers]
    return _unchecked(layers, replacements.get(substrate.below, substrate.below))


def is_ground_plane(substrate: Layers | None) -> bool:
    """Return whether the substrate is a perfect conductor without any layer on it."""
    return bool(substrate and substrate.below == CONDUCTOR and not substrate.layers)


def evaluated(substrate: Layers, medium: Isotropic, vacuum_k: Array, unit: str | None) -> Stack:
    """Return the stack under a medium at these vacuum wave numbers, in the user's units."""
    grounded = substrate.below == CONDUCTOR
    materials = [medium, *materials_of(substrate), *[medium] * grounded]
    thickness = np.array([thickness for _, thickness in substrate.layers])
    return Stack(vacuum_k, isotropic.permittivities(materials, vacuum_k, unit), thickness, grounded)


def require_light_can_arrive(direction: Array, *, transparent_below: bool) -> None:
    """Raise a ValueError unless light along this unit vector can reach a substrate's surface."""
    if abs(direction[2]) < checks.PERPENDICULAR_TOL:
        raise ValueError(
            "direction runs along the substrate, but the light must come from above or below: "
            "give a direction such as -z"
        )
    if direction[2] > 0 and not transparent_below:
        raise ValueError(
            "no light comes from below a ground plane, a metal or an absorbing half space (one "
            f"with Im n above {isotropic.MAX_LOSS_OF_TRANSPARENT:g} Re n): give a direction such "
            "as -z"
        )


def _reflected(waves: StackWaves) -> Array:
    """Return the reflectance for TE and TM waves from above: shape (2, frequencies, 1)."""
    return abs(waves.reflection()) ** 2


def _transmitted(waves: StackWaves) -> Array:
    """Return the transmittance for TE and TM waves from above: shape (2, frequencies, 1)."""
    stack = waves.stack

    def admittance(medium: int) -> Array:
        k_z = waves.normal(medium)
        return np.array([k_z, k_z / stack.eps[:, medium, None]]).real

    return abs(waves.transmission()) ** 2 * admittance(stack.thickness.size + 1) / admittance(0)


def _te_share(direction: Array, polarization: Any) -> float:
    """Return the fraction of the power of a plane wave that has TE (s) polarisation."""
    if polarization is None:
        return 0.5
    field = checks.polarization(polarization, direction)
    return float(abs(field @ checks.polarization("s", direction)) ** 2)


def _power_fraction(
    substrate: Layers,
    fraction: Callable[[StackWaves], Array],
    spectrum: tuple[str, Any],
    unit: str | None,
    direction: Any,
    polarization: Any,
    medium: Any,
) -> Any:
    """Validate the arguments of `reflectance` or `transmittance`, and return that `fraction`."""
    name, given = spectrum
    unit = units.length_unit(unit)
    vacuum_k = np.asarray(units.wave_numbers(name, checks.positives(name, given), unit))
    unit_direction = checks.direction("direction", direction)
    te_share = _te_share(unit_direction, polarization)
    stack = evaluated(substrate, isotropic.checked_medium(medium), vacuum_k.ravel(), unit)
    transparent_below = not stack.grounded and bool(
        isotropic.transparent_index(stack.eps[:, -1]).all()
    )
    require_light_can_arrive(unit_direction, transparent_below=transparent_below)
    if unit_direction[2] > 0:
        stack = stack.upside_down()
    stack.eps[:, 0] = isotropic.transparent_medium(stack.eps[:, 0])
    te, tm = fraction(stack.plane_waves(unit_direction[2:] ** 2))
    return (te_share * te + (1 - te_share) * tm).reshape(vacuum_k.shape)[()]
