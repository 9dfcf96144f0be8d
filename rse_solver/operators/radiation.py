"""What a mode radiates: its outgoing multipoles (docs/beyond.md, "Fields")."""

from dataclasses import dataclass

from rse_solver.basis import states
from rse_solver.basis.channels import Basis
from rse_solver.basis.symmetry import Block
from rse_solver.operators.statics.elimination import Elimination, Series
from rse_solver.support.arrays import Array


@dataclass(frozen=True)
class Multipoles:
    """For each channel of the `waves`, its outgoing amplitudes: shape (mus, modes)."""

    waves: Basis
    amplitudes: list[Array]


def highest_multipole(size: float, digits: float) -> int:
    """The l past which a regular wave is below 10^-digits all over a sphere with kR = size.

    Beyond l = kR it falls like Airy's function, whose asymptotic form gives the factor 1.8.
    """
    return int(size + 1.8 * digits ** (2 / 3) * size ** (1 / 3)) + 2


def regular_waves(block: Block, k: Array, top: int) -> Basis:
    """The block's vacuum waves at these k, up to l = top."""
    degrees = [block.l] if block.l else range(max(block.m or 0, 1), top + 1)
    return Basis(block, [family for l in degrees for family in states.regular_waves(l, k)])


def multipoles(
    elimination: Elimination, series: Series, *, beyond: int, k: Array | None = None
) -> Multipoles:
    """The field outside, as iκ³ Σ (outgoing wave) ∫ (eps - 1) E·(regular wave).

    The sum runs to `beyond` degrees past the last that radiates well. The waves have the
    series' own `k`, unless others are given.
    """
    k = series.k if k is None else k
    problem = elimination.problem
    last = max(problem.block.m or 0, int(problem.resonator.highest_index * abs(k).max()))
    waves = regular_waves(problem.block, k, min(last + beyond, elimination.whole.l.max()))
    overlaps = elimination.polarization(series, waves)
    amplitudes = []
    for channel in waves:
        with_every_wave = channel.family.to_states(channel.split(overlaps))
        amplitudes.append(1j * k**3 * with_every_wave.diagonal(axis1=1, axis2=2))
    return Multipoles(waves, amplitudes)


def static_moments(elimination: Elimination, series: Series) -> dict[int, Array]:
    """By l, ∫ (eps - 1) E·∇(r^l Y): shape (mus, modes). Those are the λ = 0 modes' gradients."""
    static = elimination.static
    overlaps = elimination.polarization(series, static)
    return {c.family.l: -c.split(overlaps)[:, 0] / c.family.amplitude for c in static}
