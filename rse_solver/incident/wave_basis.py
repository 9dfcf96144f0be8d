"""The incident-wave basis: the combinations of regular waves in light from one direction.

Plane waves along one direction contain at most two independent combinations of the regular
spherical waves of a symmetry block, even if both polarizations and all members of the block's
multiplet are counted. A singular value decomposition finds these combinations, and the block is
then solved for them alone (docs/beyond.md, "Scattering").
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rse_solver.basis.channels import WaveLabels
from rse_solver.basis.symmetry import Block, Labels
from rse_solver.incident.plane_wave import PlaneWave, Sides
from rse_solver.model.resonator import Resonator
from rse_solver.operators import radiation
from rse_solver.operators.far_field import FarFieldPatterns
from rse_solver.support.arrays import Array

# The patterns are found from at most this many frequencies. A few are enough, because only the
# phase between the direct wave and its reflection from a substrate varies with the frequency.
_PATTERN_FREQUENCIES = 12
# A component of a direction, or an amplitude of a wave, that is below this is a rounding error.
_ROUNDING_ERROR = 1e-10
# The regular waves up to this l are enough to show whether the light has the parities of a block.
_L_MAX_FOR_PARITY = 6


@dataclass(frozen=True)
class WaveBasis:
    """The combinations of a block's regular waves that light from one direction contains."""

    combinations: Array  # orthonormal columns; shape (frequencies, waves, combinations)
    # The singular values, which say how much of each combination the light contains.
    strengths: Array  # shape (frequencies, 1, combinations)

    @classmethod
    def from_direction(
        cls,
        resonator: Resonator,
        block: Block,
        waves: WaveLabels,
        k: Array,
        direction: tuple[float, ...],
    ) -> "WaveBasis":
        """Return the basis for plane waves of any polarization that travel along `direction`.

        `waves` are the regular waves of the block, and k is in units of 1 / (basis radius).
        The basis has no columns if the light does not excite the block.
        """
        light = PlaneWave.from_arguments(direction, None, Sides())
        by_member = []
        for member_waves, signs in multiplet_waves(block.members, waves):
            far_field = FarFieldPatterns(resonator, member_waves, resonator.scene.axes)
            by_member.append(signs[:, None] * light.regular_wave_amplitudes(far_field, k))
        amplitudes = np.concatenate(by_member, axis=2)
        combinations, strengths, _ = np.linalg.svd(amplitudes, full_matrices=False)
        is_excited = strengths.max(axis=0) > _ROUNDING_ERROR
        return cls(combinations[..., is_excited], strengths[:, None, is_excited])

    def patterns(self, is_odd: Array) -> tuple[Array, Array]:
        """Return patterns: real combinations of the waves that span the basis at all frequencies.

        `is_odd` is 1 for each wave that is an odd function of κ, and 0 for each even one. No
        pattern mixes the two kinds, so that a pattern can be interpolated in κ². The results are
        the patterns as columns, of the shape (waves, patterns), and `is_odd` for each pattern.
        """
        weighted = self.combinations * self.strengths
        samples = np.hstack(list(weighted[:: len(weighted) // _PATTERN_FREQUENCIES + 1]))
        by_parity = []
        for parity in (0, 1):
            has_parity = (is_odd == parity)[:, None]
            masked = samples * has_parity
            real_columns = np.hstack([masked.real, masked.imag])
            columns, strengths, _ = np.linalg.svd(real_columns, full_matrices=False)
            by_parity.append(columns[:, strengths > _ROUNDING_ERROR] * has_parity)
        return np.hstack(by_parity), np.repeat([0, 1], [columns.shape[1] for columns in by_parity])


def multiplet_waves(
    members: tuple[int, ...], waves: WaveLabels
) -> Iterator[tuple[WaveLabels, Array]]:
    """Yield the spherical waves of each member of a degenerate multiplet, and a sign for each wave.

    `members` are the signed azimuthal indices mu, and `waves` belong to the first member, which is
    the one that is solved. Its matrices hold for another member once their rows and columns are
    multiplied by that member's signs.
    """
    yield waves, np.ones(waves.l.size)
    # The rotation from cos(m phi) to sin(m phi) changes the sign of TM relative to TE waves.
    for mu in members[1:]:
        yield WaveLabels(waves.l, np.full(waves.l.size, mu), waves.te), np.where(waves.te, 1, -1)


def excited_labels(resonator: Resonator, direction: tuple[float, ...]) -> Labels:
    """Return the symmetry labels of the blocks that light along `direction` can excite.

    Light along the axis of a body of revolution excites only m = 1. All other cases leave the
    labels open. That includes spheres, where one block serves all m.
    """
    scene = resonator.scene
    is_axial = np.hypot(*(direction @ scene.axes)[:2]) < _ROUNDING_ERROR
    return Labels(m=1 if is_axial and scene.dimension == 2 else None)


def is_excited(
    resonator: Resonator, block: Block, k: Array, l_max: int, direction: tuple[float, ...]
) -> bool:
    """Return whether plane waves along `direction` excite a symmetry block.

    The test uses the block's regular waves up to `l_max`, at the lowest and the highest k.
    """
    if block.dimension == 1:  # A plane wave contains every multipole of a sphere.
        return True
    if block.dimension == 3:
        l_max = min(l_max, _L_MAX_FOR_PARITY)
    k_ends = k[[k.argmin(), k.argmax()]]
    regular = radiation.regular_waves(block, k_ends[:1], l_max)
    if not regular.size:
        return False
    basis = WaveBasis.from_direction(resonator, block, regular.wave_labels(), k_ends, direction)
    return basis.strengths.size > 0
