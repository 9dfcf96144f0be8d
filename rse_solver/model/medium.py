"""A dispersive medium, as a change of the spectral variable (docs/beyond.md, "The medium").

Maxwell's equations depend on the medium only through the wave number n(k) k and the permittivities
relative to n(k)². So the expansion takes n(k) k as its variable, and this module inverts that
function. Here k is written as a photon energy E in eV, and n(E) E is called the optical energy.
"""

from dataclasses import dataclass

import numpy as np

from rse_solver.materials import evaluation, isotropic
from rse_solver.materials.dispersive import OscillatorModel
from rse_solver.materials.material import Material
from rse_solver.support.arrays import Array

# The secant method ends at this relative step, or after this many steps. Three steps are usual.
_CONVERGED_STEP = 1e-14
_MAX_STEPS = 60
# The inverse is checked at this many energies of a range, to this relative accuracy.
_CHECK_POINTS = 200
_INVERSE_TOL = 1e-10
# Near a strong absorption line, two energies share each optical energy. The inverse is the one at
# which the group index differs from the typical index by less than that index. The two coincide at
# a fold, where the difference reaches this fraction. Modes are listed only up to a smaller
# fraction.
_DEVIATION_AT_FOLD = 1.0
_MAX_LISTED_DEVIATION = 0.8


@dataclass(frozen=True)
class DispersiveMedium:
    """A medium whose permittivity depends on the frequency."""

    material: Material
    # A real refractive index in the range of interest, from which the inversion starts.
    typical_index: float = 1.0
    # Whether Im n is taken as zero at real frequencies, as it is for incident light.
    neglects_loss: bool = False

    def eps(self, energy: Array) -> Array:
        """Return the permittivity at photon energies in eV."""
        eps = evaluation.eps_at_energy(self.material, energy)
        return np.sqrt(eps).real ** 2 if self.neglects_loss else eps

    def optical_energy(self, energy: Array) -> Array:
        """Return n(E) E for photon energies E."""
        return np.sqrt(self.eps(energy)) * energy

    def group_index(self, energy: Array) -> Array:
        """Return d(nE)/dE at real or complex photon energies. It needs an oscillator model."""
        assert isinstance(self.material, OscillatorModel)
        index = np.sqrt(self.eps(energy))
        return index + energy * evaluation.eps_derivative(self.material, energy) / (2 * index)

    def photon_energy(self, optical_energy: Array) -> Array:
        """Return the photon energies E at which n(E) E has the given values."""
        target = np.real(optical_energy) if self.neglects_loss else optical_energy + 0j
        slope = np.full_like(target, self.typical_index)
        energy = evaluation.clipped_to_data(self.material, target / slope)
        excess = self.optical_energy(energy) - target
        for _ in range(_MAX_STEPS):
            moving = abs(excess) > _CONVERGED_STEP * abs(target)
            if not moving.any():
                break
            improved = evaluation.clipped_to_data(self.material, energy - moving * excess / slope)
            new_excess = self.optical_energy(improved) - target
            secant = (new_excess - excess) / np.where(improved == energy, 1, improved - energy)
            plausible = abs(secant / self.typical_index - 1) < _DEVIATION_AT_FOLD
            slope = np.where(plausible, secant, self.typical_index)
            energy, excess = improved, new_excess
        return energy

    def near_fold(self, optical_energy: Array, extent: float) -> Array:
        """Return a mask of the optical energies whose inverse is ambiguous, or nearly so.

        An `extent` below 1 shrinks the masked region. The material must be an oscillator model.
        """
        energy = self.photon_energy(optical_energy)
        converged = abs(self.optical_energy(energy) / optical_energy - 1) < _INVERSE_TOL
        limit = _DEVIATION_AT_FOLD - extent * (_DEVIATION_AT_FOLD - _MAX_LISTED_DEVIATION)
        return ~(converged & (abs(self.group_index(energy) / self.typical_index - 1) < limit))


def for_range(material: Material, energy: Array, *, neglects_loss: bool) -> DispersiveMedium:
    """Return the medium, prepared for the range that these real photon energies in eV span.

    Raises a ValueError if the medium is a metal there, or so dispersive that n(E) E has no unique
    inverse. With `neglects_loss`, a strongly absorbing medium is refused too.
    """
    if neglects_loss:
        isotropic.transparent_medium(evaluation.eps_at_energy(material, energy))
    samples = np.union1d(np.geomspace(energy.min(), energy.max(), _CHECK_POINTS), energy)
    eps = evaluation.eps_at_energy(material, samples)
    if eps.real.min() <= 0:
        raise ValueError("medium must be a dielectric, but its Re eps is negative in this range")
    medium = DispersiveMedium(material, float(np.median(np.sqrt(eps).real)), neglects_loss)
    restored = medium.photon_energy(medium.optical_energy(samples))
    if not abs(restored / samples - 1).max() < _INVERSE_TOL:
        raise ValueError(
            "the medium is too dispersive in this range, as it is near a strong absorption line: "
            "narrow the range, or describe the absorbing material as a shell around the body"
        )
    return medium
