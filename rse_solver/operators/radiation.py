"""The outgoing multipoles that the polarisation of a body radiates (docs/beyond.md, "Fields")."""

from dataclasses import dataclass

from rse_solver.basis import states
from rse_solver.basis.channels import Basis
from rse_solver.basis.symmetry import Block
from rse_solver.operators.statics.elimination import Elimination, FieldSeries
from rse_solver.support.arrays import Array


@dataclass(frozen=True)
class Multipoles:
    """The amplitudes of the outgoing spherical waves of some fields."""

    # The regular waves, whose channels give the l and the polarization of each entry below.
    waves: Basis
    # For each channel of `waves`, an array of the shape (azimuthal indices mu, fields).
    amplitudes: list[Array]


def highest_multipole(size: float, digits: float) -> int:
    """Return the l above which regular waves are below 10^-digits in a sphere with kR = size.

    Beyond l = kR, the Bessel function j_l(kR) falls like an Airy function, whose asymptotic form
    gives the factor 1.8.
    """
    return int(size + 1.8 * digits ** (2 / 3) * size ** (1 / 3)) + 2


def regular_waves(block: Block, k: Array, l_max: int) -> Basis:
    """Return the symmetry block's regular spherical waves of the medium, at each wave number `k`.

    The waves have l <= l_max. A block of a single l gets the waves of that l, whatever `l_max` is.
    """
    degrees = [block.l] if block.l else range(max(block.m or 0, 1), l_max + 1)
    return Basis(block, [family for l in degrees for family in states.regular_waves(l, k)])


def multipoles(elimination: Elimination, series: FieldSeries, *, beyond: int) -> Multipoles:
    """Return the multipole amplitudes of the field that `series` gives outside the basis sphere.

    That field is iκ³ Σ W⁺ ∫ (eps - 1) E·W dV, with the regular waves W and the outgoing waves W⁺.
    The amplitude of W⁺ is iκ³ times the integral.

    The sum over l includes `beyond` orders past the last order that radiates efficiently, as far as
    the basis has these orders.
    """
    k = series.k
    problem = elimination.problem
    size_parameter = problem.resonator.max_ambient_index(k) * abs(k).max()
    last_radiating_l = max(problem.block.m or 0, int(size_parameter))
    l_max = min(last_radiating_l + beyond, elimination.full_basis.l.max())
    waves = regular_waves(problem.block, k, l_max)
    overlaps = elimination.polarization(series, waves)
    amplitudes = []
    for channel in waves:
        all_pairs = channel.family.to_states(channel.split(overlaps))
        # The diagonal pairs each field with the wave that has the field's wave number.
        amplitudes.append(1j * k**3 * all_pairs.diagonal(axis1=1, axis2=2))
    return Multipoles(waves, amplitudes)


def static_moments(elimination: Elimination, series: FieldSeries) -> dict[int, Array]:
    """Return the electrostatic multipole moments ∫ (eps - 1) E·∇(r^l Y_lm) dV of the fields.

    The result maps each l to an array of the shape (azimuthal indices mu, fields). The gradients
    ∇(r^l Y_lm) are the static modes with λ = 0, apart from their sign and normalisation.
    """
    static = elimination.static
    overlaps = elimination.polarization(series, static)
    return {
        channel.family.l: -channel.split(overlaps)[:, 0] / channel.family.amplitude
        for channel in static
    }
