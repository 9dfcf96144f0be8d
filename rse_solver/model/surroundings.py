"""The medium and the substrate of a resonator, and the scaled units that the medium defines."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rse_solver.geometry.scene import Scene
from rse_solver.materials import evaluation, isotropic, substrates
from rse_solver.materials.constant import Constant
from rse_solver.materials.dispersive import OscillatorModel
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.stack import Stack
from rse_solver.materials.substrates import Layers
from rse_solver.model import medium as media
from rse_solver.model.medium import DispersiveMedium
from rse_solver.model.region_materials import RegionMaterial
from rse_solver.support import units
from rse_solver.support.arrays import Array


@dataclass(frozen=True)
class Surroundings:
    """The part of a `Resonator` that does not depend on the materials of its bodies.

    An argument k holds scaled wave numbers: the wave numbers in the medium, times the radius of the
    basis sphere. An argument `vacuum_k` is in the inverse of the user's unit of length.
    """

    scene: Scene
    materials: tuple[RegionMaterial, ...]  # Entry i fills region i, and entry 0 is the medium.
    _: KW_ONLY
    unit: str | None = None  # Only dispersive materials need the name of the unit of length.
    substrate: Layers | None = None  # Its thicknesses are in the user's unit of length.
    # `with_medium_for` sets the next two values. The first is a real refractive index of a
    # dispersive medium in the range of interest, and the second says whether Im n is taken as zero.
    typical_index: float = 1.0
    neglects_medium_loss: bool = False

    # The medium

    @property
    def medium(self) -> Isotropic:
        """Return the permittivity of the surrounding medium, as the user gave it."""
        medium = self.materials[0]
        assert isinstance(medium, Constant | Material)
        return medium.eps if isinstance(medium, Constant) else medium

    @cached_property
    def dispersive_medium(self) -> DispersiveMedium | None:
        """Return the medium if its permittivity depends on the frequency, and otherwise None."""
        if not isinstance(self.medium, Material):
            return None
        return DispersiveMedium(self.medium, self.typical_index, self.neglects_medium_loss)

    @cached_property
    def constant_divisor(self) -> complex:
        """Return the eps of a constant medium, by which constant permittivities are divided.

        It is 1 for a dispersive medium, whose permittivity enters the frequency factors instead.
        """
        if isinstance(self.medium, Material):
            return 1.0
        if self.neglects_medium_loss and self.medium.imag:
            return (self.medium**0.5).real ** 2
        return self.medium

    def medium_eps(self, k: Array) -> Array:
        """Return the permittivity of the medium relative to vacuum, at each scaled k."""
        if self.dispersive_medium:
            return self.dispersive_medium.eps(self.photon_energy(k))
        return np.full(k.shape, self.constant_divisor)

    def near_fold_of_medium(self, k: Array, extent: float = 1) -> Array:
        """Return a mask of the scaled k that two frequencies nearly share, in a dispersive medium.

        This happens near a strong absorption line. An `extent` below 1 shrinks the masked region.
        """
        if not self.dispersive_medium:
            return np.zeros(k.size, bool)
        energy_per_k = units.electronvolts_per_wave_number(self.unit) / self._constant_scale
        return self.dispersive_medium.near_fold(k * energy_per_k, extent)

    def with_medium_for(self, vacuum_k: Array, *, neglects_loss: bool) -> Self:
        """Return a copy whose medium is prepared for the range of these real vacuum wave numbers.

        Incident light needs `neglects_loss`. Raises a ValueError if the medium is then too lossy,
        or if it is too dispersive.
        """
        index = 1.0
        if isinstance(self.medium, Material):
            energy = vacuum_k * units.electronvolts_per_wave_number(self.unit)
            index = media.for_range(self.medium, energy, neglects_loss=neglects_loss).typical_index
        elif not self.medium.imag:
            return self
        elif neglects_loss:
            isotropic.transparent_medium(np.array([self.medium]))
        return replace(self, typical_index=index, neglects_medium_loss=neglects_loss)

    # The substrate

    def stack(self, k: Array) -> Stack:
        """Return the substrate at each scaled k, in the scaled units, with z = 0 at its surface."""
        assert self.substrate
        stack = substrates.evaluated(self.substrate, 1, self.vacuum_k(k), self.unit)
        eps = stack.eps / self.medium_eps(k)[:, None]
        eps[:, [0, -1] if stack.grounded else 0] = 1
        return Stack(k, eps, stack.thickness / self.scene.radius, stack.grounded)

    def index_below(self, k: Array) -> Array:
        """Return the real relative index of the lower half space, or 0 where light cannot cross it.

        There is one value for each scaled k, taken at the real part of its frequency.
        """
        if not self.substrate:
            return np.ones(k.size)
        if isinstance(self.substrate.below, str):
            return np.zeros(k.size)
        materials = [self.substrate.below, self.medium]
        below, medium = isotropic.permittivities(materials, self.vacuum_k(k).real, self.unit).T
        return isotropic.transparent_index(below) / np.sqrt(medium).real

    def max_ambient_index(self, k: Array) -> float:
        """Return the largest relative index of a half space in which light travels, at these k.

        It bounds the wave number of incident and outgoing light, because the evanescent field above
        a substrate varies as quickly as the waves inside the substrate.
        """
        return float(self.index_below(k).max(initial=1))

    @property
    def grounded(self) -> bool:
        """Return whether the substrate is a ground plane: a perfect conductor without layers."""
        return substrates.is_ground_plane(self.substrate)

    @cached_property
    def has_plain_substrate(self) -> bool:
        """Return whether the substrate is a ground plane, or a half space with a real relative eps.

        That eps must be positive and constant. Such a substrate has one image charge and no
        resonances, and it neither guides nor absorbs light.
        """
        if not self.substrate or self.substrate.layers:
            return False
        below = self.substrate.below
        if isinstance(below, str):
            return True
        if isinstance(below, Material) or self.dispersive_medium:
            return False
        relative = below / self.constant_divisor
        return not relative.imag and relative.real > 0

    @property
    def has_general_substrate(self) -> bool:
        """Return whether there is a substrate that is layered, dispersive, lossy or metallic."""
        return bool(self.substrate) and not self.has_plain_substrate

    @cached_property
    def substrate_materials(self) -> tuple[Material, ...]:
        """Return each dispersive material of the substrate once."""
        listed = substrates.materials_of(self.substrate) if self.substrate else []
        return tuple(dict.fromkeys(eps for eps in listed if isinstance(eps, Material)))

    # Units

    @property
    def _constant_scale(self) -> complex:
        """Return the radius of the basis sphere, times the index of a constant medium."""
        return self.scene.radius * self.constant_divisor**0.5

    def photon_energy(self, k: Array) -> Array:
        """Return the photon energy in eV for each scaled wave number k."""
        energy = k * (units.electronvolts_per_wave_number(self.unit) / self._constant_scale)
        return self.dispersive_medium.photon_energy(energy) if self.dispersive_medium else energy

    def vacuum_k(self, k: Array) -> Array:
        """Return the vacuum wave number, in the user's unit, for each scaled wave number k."""
        if self.dispersive_medium:
            return self.photon_energy(k) / units.electronvolts_per_wave_number(self.unit)
        return k / self._constant_scale

    def scaled_k(self, vacuum_k: Array) -> Array:
        """Return the scaled wave number for each vacuum wave number in the user's unit."""
        if not self.dispersive_medium:
            return vacuum_k * self._constant_scale
        energy = vacuum_k * units.electronvolts_per_wave_number(self.unit)
        return vacuum_k * self.scene.radius * np.sqrt(self.dispersive_medium.eps(energy))

    def poles_of_eps(self, materials: Iterable[Material]) -> Array:
        """Return the scaled k, with Re k > 0, at which any of these oscillator models is infinite.

        A pole of the medium has no finite scaled k, so it is placed by the medium's typical index.
        """
        poles = [np.empty(0, complex)]
        for material in materials:
            assert isinstance(material, OscillatorModel)
            energy = evaluation.pole_energies(material)
            vacuum_k = energy / units.electronvolts_per_wave_number(self.unit)
            if material == self.medium:
                poles.append(vacuum_k * self.typical_index * self.scene.radius)
            else:
                poles.append(self.scaled_k(vacuum_k))
        k = np.concatenate(poles)
        return k[k.real > 0]

    def group_index(self, k: Array) -> Array:
        """Return the group index of the medium at each scaled k. Measured data must be fitted."""
        if self.dispersive_medium:
            return self.dispersive_medium.group_index(self.photon_energy(k))
        return np.sqrt(self.medium_eps(k))

    def eps_slope(self, material: Material, k: Array) -> Array:
        """Return k d(eps)/dk of an oscillator model, with eps relative to vacuum."""
        assert isinstance(material, OscillatorModel)
        energy = self.photon_energy(k)
        slope = energy * evaluation.eps_derivative(material, energy)
        if self.dispersive_medium:
            return slope * np.sqrt(self.medium_eps(k)) / self.dispersive_medium.group_index(energy)
        return slope
