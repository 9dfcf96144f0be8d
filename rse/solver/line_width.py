"""The width of a narrow line, from its energy balance (docs/beyond.md, "The energy balance").

The eigenvalue has the same absolute error in both its parts, which swamps a narrow line. Poynting's
theorem on the basis sphere gives Im κ with an error relative to Im κ itself:

    Im[(∫ |curl E|² - ∮ E* x curl E · n) / κ²] = ∫ Im eps |E|².
"""

import numpy as np

from rse.basis import bessel
from rse.linalg.dense import times
from rse.linalg.quadrature import gauss
from rse.operators import radiation
from rse.operators.propagator import to_nu
from rse.operators.statics.surface import SurfaceStatics
from rse.solver.two_level import TwoLevel
from rse.support.arrays import Array

_NEAR_DEGREES = 12  # multipoles beyond the radiating ones, for the energy stored just outside
_LEAST_TRIAL = 1e-7  # of Re κ; a smaller trial loss would drown in rounding


def imaginary_parts(pencil: TwoLevel, k: Array, vectors: Array) -> Array:
    """Im κ of these modes. The balance is almost linear in it, so one secant step solves it."""
    statics = pencil.statics
    magnetic = _magnetic_energy(statics, vectors[: statics.resonant.size])
    overlaps = _overlaps_with_conjugate(pencil, vectors)

    series = statics.driven(k, vectors, statics.no_waves, np.empty((0, k.size)))
    multipoles = radiation.multipoles(statics, series, beyond=_NEAR_DEGREES)
    l = np.array([channel.family.l for channel in multipoles.waves])
    te = np.array([[channel.family.kind == "TE"] for channel in multipoles.waves])
    slope, log = (table[l] for table in bessel.outgoing(l.max(), k))
    strength = np.array([np.linalg.norm(own, axis=0) for own in multipoles.amplitudes])
    tangential = (strength * np.exp(log.real) * abs(np.where(te, 1, slope) / k)) ** 2  # ∮ |E_t|²

    def imbalance(im: Array) -> Array:
        trial = k.real + 1j * im
        slope = bessel.outgoing(l.max(), trial)[0][l]
        admittance = np.where(te, slope, -1 / slope)  # of each outgoing wave
        flux = np.sum(tangential * admittance, axis=0) / trial
        stored = np.sum(pencil.factors(to_nu(trial))[2:] * overlaps, axis=0)  # Im: -∫ Im eps |E|²
        return (magnetic / trial**2 - flux + stored).imag

    guess = -np.maximum(abs(k.imag), _LEAST_TRIAL * k.real)
    without_loss = imbalance(np.zeros(k.size))
    return guess * without_loss / (without_loss - imbalance(guess))


def _magnetic_energy(statics: SurfaceStatics, a: Array) -> Array:
    """∫ |curl E|² over the basis sphere. The static part of E has no curl."""
    total = np.zeros(a.shape[1])
    for channel in statics.resonant:
        curl = channel.family.curl()
        r, dr = gauss(curl.bessels.nodes.size)
        series = times(curl.samples.swapaxes(1, 2)[:, None], channel.split(a))
        total += r * r * dr @ np.sum(abs(series) ** 2, axis=(0, 1))
    return total


def _overlaps_with_conjugate(pencil: TwoLevel, z: Array) -> Array:
    """z* Ṽ z, or that of each Q. Both orders are taken, as it is symmetric only to its accuracy."""
    resonator = pencil.bases.problem.resonator
    if resonator.lossless and not resonator.dispersive:
        return np.zeros((1, z.shape[1]))
    both = (pencil.duals(left) * pencil.terms(left.conj())[2:] for left in (z, z.conj()))
    return np.sum(sum(both), axis=1) / 2
