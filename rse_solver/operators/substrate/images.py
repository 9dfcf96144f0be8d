"""The electrostatic reflection of a substrate, as a short series of image charges.

A stack reflects the potential J(q rho) exp(qz) with a factor β(q, k). This factor is fitted by

    β(q, k) ≈ β₀ + Σ_j b_j(k) exp(-2 q h_j).

Term j is a mirror image in the plane at the depth h_j, with the charge -b_j. The depths do not
depend on k, and β₀ is the fixed image that the boundary equations contain. The fit has to be good
only at the large q that the polynomial fields do not resolve, because the Sommerfeld integral adds
the exact difference at smaller q (docs/beyond.md, "Image charges of a stack").
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.materials.stack import Stack
from rse_solver.model.resonator import Resonator
from rse_solver.support.arrays import Array

# The samples of the fit lie between these values of q, in inverse radii of the basis sphere, with
# this spacing in ln q.
_SMALLEST_Q, _LARGEST_Q = 1.0, 1e5
_SAMPLE_SPACING = 0.17
# An interface is ignored if a static field decays by this exponent on its way there and back.
_NEGLIGIBLE_DECAY = 25
# At this q, only the top material reflects.
_INFINITE_Q = 1e30
# Polynomials of the degree N resolve a beam with q < N. The part that they miss falls about as
# exp(-this ln²(N / q)), and the samples start at this fraction of N.
_RESOLUTION_STEEPNESS = 8
_LOWEST_Q_OVER_DEGREE = 0.2
# Beyond this q, the share of a mode's energy falls at least as 1 / q, even at a sharp edge.
_ENERGY_FALLS_FROM = 20
# The samples start beyond a plasmon's wave number by this factor, because no real images fit a
# pole.
_START_OVER_PLASMON = 1.3

# The candidate depths are the first multiples of the depth of each of the first interfaces, and a
# geometric series with this ratio down to this depth, in radii of the basis sphere.
_MULTIPLES = np.arange(1, 5)
_FIRST_INTERFACES = 3
_DEPTH_RATIO = 1.35
_DEEPEST_IMAGE = 2.0
_MAX_IMAGES = 12
# Large image charges of alternating sign would magnify the errors of the mesh. So a unit charge
# counts in the fit as an error of this fraction of the tolerance.
_RIDGE_OVER_TOL = 0.3
# The depths are chosen for at most this many frequencies.
_MAX_FREQUENCIES = 100


class ExponentialFit(NamedTuple):
    """A least-squares fit by Σ_j b_j exp(-2 q depths[j]), as a linear map from samples to b."""

    depths: Array
    to_factors: Array  # The shape is (samples, depths).


class Samples(NamedTuple):
    """The values of q at which a static reflection is fitted, and the importance of each."""

    q: Array
    weights: Array

    @classmethod
    def beyond(cls, degree: float, gap: float, plasmon_q: float) -> "Samples":
        """Return the samples for the q that polynomials of this degree do not resolve.

        `gap` is the distance of the body from the surface, and `plasmon_q` is the largest wave
        number of a surface plasmon of the stack.
        """
        q = sample_wave_numbers(plasmon_q)
        q = q[q >= min(_LOWEST_Q_OVER_DEGREE * degree, q[-1])]
        unresolved = np.exp(-_RESOLUTION_STEEPNESS * np.log(np.maximum(degree / q, 1)) ** 2)
        return cls(q, unresolved * np.exp(-2 * gap * q) * np.minimum(1, _ENERGY_FALLS_FROM / q))


def sample_wave_numbers(plasmon_q: float) -> Array:
    """Return every q that a fit may sample, given the largest wave number of a plasmon."""
    start = max(_SMALLEST_Q, _START_OVER_PLASMON * plasmon_q)
    return np.exp(np.arange(np.log(start), np.log(max(_LARGEST_Q, 2 * start)), _SAMPLE_SPACING))


def candidate_depths(stack: Stack) -> Array:
    """Return the depths below the surface from which the planes of the images are chosen."""
    interfaces = -stack.interface_z[1 : _FIRST_INTERFACES + 1]
    if not interfaces.size:
        return interfaces
    steps = np.arange(np.log(interfaces[0]), np.log(_DEEPEST_IMAGE), np.log(_DEPTH_RATIO))
    return np.union1d(np.outer(_MULTIPLES, interfaces), np.exp(steps[1:]))


def fit_exponentials(samples: Samples, targets: Array, depths: Array, tol: float) -> ExponentialFit:
    """Return a fit with as few of these `depths` as give all `targets` to the weighted error `tol`.

    `targets` has the shape (functions, samples). The depths are added one at a time, by orthogonal
    matching pursuit, until the tolerance or the largest number of images is reached.
    """
    count = samples.q.size
    exponentials = samples.weights[:, None] * np.exp(-2 * np.outer(samples.q, depths))
    columns = np.vstack([exponentials, _RIDGE_OVER_TOL * tol * np.eye(depths.size)])
    residual = np.pad(targets * samples.weights, ((0, 0), (0, depths.size)))
    remaining = columns.copy()
    chosen: list[int] = []
    while abs(residual[:, :count]).max() > tol and len(chosen) < min(_MAX_IMAGES, depths.size):
        lengths = np.linalg.norm(remaining, axis=0)
        lengths[chosen] = np.inf
        chosen.append(int(np.argmax(np.linalg.norm(residual @ remaining, axis=0) / lengths)))
        direction = remaining[:, chosen[-1]] / lengths[chosen[-1]]
        residual = residual - np.outer(residual @ direction, direction)
        remaining -= np.outer(direction, direction @ remaining)
    inverse = np.linalg.pinv(columns[:, chosen])[:, :count]
    return ExponentialFit(depths[chosen], (inverse * samples.weights).T)


@dataclass(frozen=True)
class ImageSeries:
    """The images of a substrate: the fixed factor β₀, and the further images at some depths."""

    resonator: Resonator
    fixed_factor: float
    samples: Samples
    # Whether there is a further image in the surface itself, which is then the first.
    has_surface_image: bool
    buried: ExponentialFit  # The fit of the images below the surface.

    @classmethod
    def fit(
        cls, resonator: Resonator, fixed_factor: float, k: Array, samples: Samples, tol: float
    ) -> "ImageSeries":
        """Return a series that fits the substrate at the wave numbers k to the weighted `tol`."""
        if resonator.has_plain_substrate:
            no_images = ExponentialFit(np.empty(0), np.empty((samples.q.size, 0)))
            return cls(resonator, fixed_factor, samples, False, no_images)
        stack = resonator.stack(k[:: 1 + k.size // _MAX_FREQUENCIES])
        at_surface, buried = _static_reflection(stack, samples.q)
        difference = abs(at_surface - fixed_factor).max() * samples.weights.max(initial=0)
        fit = fit_exponentials(samples, buried, candidate_depths(stack), tol)
        return cls(resonator, fixed_factor, samples, bool(difference > tol), fit)

    @cached_property
    def depths(self) -> Array:
        """The depth of the mirror plane of each further image."""
        return np.append([0.0] * self.has_surface_image, self.buried.depths)

    def factors(self, stack: Stack) -> Array:
        """Return the factor b_j of each further image: shape (frequencies of the stack, images)."""
        if not self.depths.size:
            return np.empty((stack.k.size, 0))
        at_surface, buried = _static_reflection(stack, self.samples.q)
        surface = (at_surface - self.fixed_factor)[:, : int(self.has_surface_image)]
        return np.hstack([surface, buried @ self.buried.to_factors])

    def fit_error(self, k: Array) -> Array:
        """Return the largest weighted error of the fitted reflection factor at each wave number."""
        stack = self.resonator.stack(k)
        q, weights = self.samples
        fitted = self.fixed_factor + self.factors(stack) @ np.exp(-2 * np.outer(self.depths, q))
        return np.max(abs(fitted - sum(_static_reflection(stack, q))) * weights, axis=1)


def _static_reflection(stack: Stack, q: Array) -> tuple[Array, Array]:
    """Return β at infinite q, of the shape (frequencies, 1), and what is added to it at each q."""
    near_surface = stack.down_to(_NEGLIGIBLE_DECAY / (2 * q[0]))
    beta = near_surface.static_fields(np.append(q, _INFINITE_Q)).reflection()[1]
    return beta[:, -1:], beta[:, :-1] - beta[:, -1:]
