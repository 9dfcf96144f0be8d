"""The width of a narrow line, from its energy balance (docs/beyond.md, "The energy balance").

An eigenvalue κ has about the same absolute error in its real and imaginary parts, and this error
can exceed the width of a narrow line. Poynting's theorem on the basis sphere gives Im κ with an
error that is small relative to Im κ itself:

    Im[(∫ |curl E|² - ∮ E* x curl E · n) / κ²] = ∫ Im eps |E|².

The volume integrals run over the basis sphere, and n is the outward normal of its surface.

On a substrate, E is the field that the body would radiate in the medium alone. The work done by the
substrate field then enters the balance as an additional loss, like the absorption.
"""

from typing import NamedTuple

import numpy as np

from rse_solver.basis import bessel, zernike
from rse_solver.linalg.dense import times
from rse_solver.operators import radiation
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.substrate.substrate_operator import SubstrateOperator
from rse_solver.operators.wave_number_matrix import to_nu
from rse_solver.support.arrays import TINY, Array
from rse_solver.two_level.diagonalised import TwoLevelPencil

# This many multipole orders l are included beyond those that radiate, to account for the energy
# that is stored just outside the basis sphere.
_NEAR_FIELD_DEGREES = 12
# The secant step tries a -Im κ of at least this fraction of Re κ. A smaller step would be dominated
# by rounding errors.
_MIN_TRIAL_WIDTH = 1e-7


class EnergyBalance(NamedTuple):
    """The losses of some modes, each given as its contribution to Im κ, with one entry per mode."""

    radiated: Array  # The contribution of radiation, which is negative.
    absorbed: Array  # The contribution of absorption, which is negative for passive materials.
    # The contribution to Im κ per unit imaginary part of each frequency factor of eps. It is used
    # for dispersive materials, and has the shape (modes, spatial parts).
    absorbed_per_loss: Array
    # d ln(radiated) / d ln κ, with the field on the basis sphere held fixed.
    radiation_slope: Array

    @property
    def im_k(self) -> Array:
        """Im κ of each mode, which is the sum of the radiative and absorptive contributions."""
        return self.radiated + self.absorbed


def solve_energy_balance(pencil: TwoLevelPencil, k: Array, vectors: Array) -> EnergyBalance:
    """Return the contributions of radiation and absorption to Im κ, from Poynting's theorem.

    `k` holds the eigenvalues of the modes, and `vectors` their eigenvectors in columns. With the
    field and Re κ fixed, the balance is almost linear in Im κ, so one secant step solves it.
    """
    statics = pencil.statics
    magnetic = _magnetic_energy(statics, vectors[: statics.resonant.size])
    overlaps = _overlaps_with_conjugate(pencil, vectors)

    # The surface term follows from the outgoing multipoles, with one row for each l and type.
    series = pencil.perturbation.source_free_field(k, vectors)
    multipoles = radiation.multipoles(statics, series, beyond=_NEAR_FIELD_DEGREES)
    l = np.array([channel.family.l for channel in multipoles.waves])
    is_te = np.array([[channel.family.kind == "TE"] for channel in multipoles.waves])
    # H'/H and log H, where H is the outgoing Riccati-Hankel function of order l.
    slope, log_h = (table[l] for table in bessel.riccati_h(l.max(), k))
    strength = np.array([np.linalg.norm(rows, axis=0) for rows in multipoles.amplitudes])
    # `tangential` is ∮ |E|² for the tangential field of each multipole on the basis sphere.
    tangential = (strength * np.exp(log_h.real) * abs(np.where(is_te, 1, slope) / k)) ** 2

    def imbalance(trial_k: Array) -> tuple[Array, Array]:
        """Return the residual of the energy balance at this κ, and the flux of each multipole."""
        trial_slope = bessel.riccati_h(l.max(), trial_k)[0][l]
        admittance = np.where(is_te, trial_slope, -1 / trial_slope)
        flux = (tangential * admittance / trial_k).imag
        # The imaginary part of `electric` is -∫ Im eps |E|².
        electric = np.sum(pencil.factors(to_nu(trial_k))[2:] * overlaps, axis=0)
        return (magnetic / trial_k**2 + electric).imag - flux.sum(axis=0), flux

    trial_im_k = -np.maximum(abs(k.imag), _MIN_TRIAL_WIDTH * k.real)
    at_real_k, flux = imbalance(k.real + 0j)
    im_k_per_power = trial_im_k / (imbalance(k.real + 1j * trial_im_k)[0] - at_real_k)
    power = flux.sum(axis=0)
    # For a fixed field on the basis sphere, the flux of a multipole varies as 1 / |H|².
    radiation_slope = np.sum(flux * -2 * (k * slope).real, axis=0) / (power + TINY)
    if isinstance(pencil.perturbation, SubstrateOperator):
        # The substrate changes the radiated power, and may guide or absorb some more.
        power += pencil.perturbation.work(k.real, vectors, series)
    frequency_factors = pencil.perturbation.frequency_factors.material_factors(k.real)
    per_loss = (im_k_per_power * overlaps[: frequency_factors.shape[1]]).T
    absorbed = np.sum(per_loss * frequency_factors, axis=1).imag
    return EnergyBalance(im_k_per_power * power, absorbed, per_loss.real, radiation_slope)


def _magnetic_energy(statics: SurfaceStatics, a: Array) -> Array:
    """Return ∫ |curl E|² over the basis sphere, for each column `a` of the states' coefficients.

    Only the resonant states contribute, because the static part of E has no curl. The integral is a
    sum of squares of coefficients in Zernike's polynomials.
    """
    basis = statics.resonant
    t_inverse = statics.wave_numbers.t_inverse
    # Each coefficient is multiplied by (nk)² of its state, up to a sign.
    times_nk_squared = statics.problem.basis_eps * t_inverse(t_inverse(a))
    total = np.zeros(a.shape[1])
    for channel, series in zip(basis, basis.zernike_series, strict=True):
        l = channel.family.l
        # The curl of a TE state has the form of a TM state, and vice versa.
        curl_kind, weights = ("TM", a) if channel.family.kind == "TE" else ("TE", times_nk_squared)
        coefficients = times(series, np.hstack(list(channel.split(weights))))
        squares = abs(zernike.split_series(curl_kind, l, coefficients)) ** 2
        total += squares.reshape(-1, a.shape[1]).sum(axis=0)
    return total


def _overlaps_with_conjugate(pencil: TwoLevelPencil, z: Array) -> Array:
    """Return z* Q z for each term Q of the perturbation and each column z: shape (terms, modes).

    The result is the mean of both orders of z and z*, because the computed Q is symmetric only
    within its numerical accuracy. Zeros are returned for constant, lossless materials without a
    substrate, for which these overlaps do not enter the energy balance.
    """
    resonator = pencil.bases.problem.resonator
    if resonator.lossless and resonator.has_quadratic_eigenproblem:
        return np.zeros((1, z.shape[1]))
    terms = pencil.perturbation.all_terms
    both_orders = (pencil.duals(left) * terms(left.conj()) for left in (z, z.conj()))
    return np.sum(sum(both_orders), axis=1) / 2
