"""What a mode radiates: its outgoing multipoles, and from them the width of a narrow line."""

import numpy as np

from rse.basis import bessel, harmonics, states
from rse.basis.channels import Basis
from rse.statics.elimination import Statics, SurfaceStatics
from rse.support.arrays import Array, gauss, times


def regular_waves(statics: Statics, k: Array, top: int) -> Basis:
    """The block's vacuum waves at these k, up to l = top as far as the basis reaches."""
    block, top = statics.problem.block, min(top, statics.whole.l.max())
    degrees = [block.l] if block.l else range(max(block.m or 0, 1), top + 1)
    return Basis(block, [family for l in degrees for family in states.regular_waves(l, k)])


def multipoles(statics: Statics, k: Array, x: Array, beyond: int) -> tuple[Basis, list[Array]]:
    """The field outside, as iκ³ Σ (outgoing wave) ∫ (eps - 1) E·(regular wave).

    x holds the modes' coefficients in `statics.whole`. Each channel of the waves, up to `beyond`
    orders past the last that radiates well, gets its amplitudes: shape (orders, modes).
    """
    lowest = max(statics.problem.block.m or 0, int(abs(k).max()))
    waves = regular_waves(statics, k, lowest + beyond)
    overlaps = statics.polarization(x, waves)[statics.whole.size :]
    own = (channel.family.states(channel.split(overlaps)).diagonal(0, 1, 2) for channel in waves)
    return waves, [1j * k**3 * overlap for overlap in own]


def patterns(labels: Array, directions: Array) -> Array:
    """Outgoing waves (l, mu, is TE) far away, over exp(iκr) / κr: (waves, directions, 3)."""
    l, mu, te = labels
    angular = harmonics.cartesian(2 - te, l, mu, *harmonics.spherical(directions)[1:])
    return ((-1j) ** (l + te) * angular).transpose(2, 0, 1)


def line_width(statics: SurfaceStatics, k: Array, c: Array) -> Array:
    """Im κ from Poynting's theorem on the basis sphere, with an error relative to Im κ itself.

    Im[(∫ |curl E|² - ∮ E* x curl E · n) / κ²] = ∫ Im eps |E|² holds at any Q. The eigenvalue
    has the same absolute error in both its parts, which swamps a narrow line.
    """
    a = statics.propagator.field(k, c)
    magnetic = np.zeros(k.size)
    for channel in statics.resonant:
        curl = channel.family.curl()
        r, dr = gauss(curl.bessels.nodes.size)
        series = times(curl.samples.swapaxes(1, 2)[:, None], channel.split(a))
        magnetic += r * r * dr @ np.sum(abs(series) ** 2, axis=(0, 1))
    absorbed = np.zeros(k.size)
    if not statics.problem.scene.lossless:  # both orders, as Ṽ is symmetric only to its accuracy
        absorbed = np.sum(a.conj() * statics(a) + a * statics(a.conj()), axis=0).imag / 2
    waves, amplitudes = multipoles(statics, k, statics.extend(a), beyond=12)
    l = np.array([channel.family.l for channel in waves])
    te = np.array([[channel.family.kind == "TE"] for channel in waves])
    slope, log = (table[l] for table in bessel.outgoing(l.max(), k))
    strength = np.array([np.linalg.norm(b, axis=0) for b in amplitudes])
    tangential = (strength * np.exp(log.real) * abs(np.where(te, 1, slope) / k)) ** 2

    def imbalance(loss: Array) -> Array:
        z = k.real + 1j * loss
        slope = bessel.outgoing(l.max(), z)[0][l]
        flux = np.sum(tangential * np.where(te, slope, -1 / slope), axis=0) / z
        return (magnetic / z**2 - flux).imag - absorbed

    trial, at_rest = -np.maximum(abs(k.imag), 1e-7 * k.real), imbalance(np.zeros(k.size))
    return trial * at_rest / (at_rest - imbalance(trial))
